"""The work of `seedmap align`, whose flags are in mapper/cli/align.py."""

import math
import shlex
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from mapper.io.destination import check_destination, open_destination
from mapper.io.header import program_line
from mapper.pairwise import reports
from mapper.pairwise.aligner import Aligner
from mapper.pairwise.alignment import Alignment
from mapper.pairwise.engine import check_memory
from mapper.pairwise.matrices import NUCLEOTIDES, Matrix, checked_number
from mapper.pairwise.plots import dot_plot, picture_format
from mapper.pairwise.published import AMINO_ACIDS
from mapper.pairwise.records import Record, is_literal, read_records
from mapper.pairwise.scheme import Alignable
from mapper.pairwise.sequences import Profile, Read
from mapper.pairwise.significance import Statistics
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log
from seedmap_runtime.paths import target_of
from seedmap_runtime.streams import STANDARD_INPUT
from seedmap_runtime.version import VERSION

_PRINTED_CELL_BYTES = 150  # a rough estimate for one cell of the score matrix as Python objects and text
_DNA_LETTERS = frozenset(NUCLEOTIDES + "X")


class _Side(NamedTuple):
    record: Record
    sequence: Alignable
    is_dna: bool


def run_command(args: Namespace) -> None:
    output = target_of(args.output)
    _check_flags(args, output)
    sys.set_int_max_str_digits(0)  # a count of alignments can have any number of digits
    job = _Job(args)
    queries: Iterable[_Side] = job.read("query")
    targets = list(job.read("target"))
    if args.plot:
        queries = list(islice(queries, 2))
        if len(queries) != 1 or len(targets) != 1:
            raise SeedmapError("--plot needs one query and one target")
    texts = job.sam(queries, targets) if args.format == "sam" else job.texts(queries, targets)
    with open_destination(output) as write:
        for text in texts:
            write(text.encode())


def _check_flags(args: Namespace, output: Path | None) -> None:
    def given(*names: str) -> str:
        values = {f"--{name.replace('_', '-')}": getattr(args, name) for name in names}
        return next((flag for flag, value in values.items() if value is not None and value is not False), "")

    if args.matrix is not None and (flag := given("match", "mismatch", "transition", "iupac")):
        raise SeedmapError(f"--matrix cannot be combined with {flag}")
    beyond_sam = "score_only", "count", "posterior", "score_matrix", "profile"
    if args.format == "sam" and (flag := given(*beyond_sam)):
        raise SeedmapError(f"SAM has no place for {flag}: use --format text or json")
    if args.qualities and args.profile:
        raise SeedmapError("--qualities cannot be combined with --profile")
    if args.optimal is not None and args.optimal < 1:
        raise SeedmapError("--optimal must be 1 or more")
    if args.word_size is not None and not args.plot:
        raise SeedmapError("--word-size needs --plot")
    if args.query == args.target == STANDARD_INPUT:
        raise SeedmapError("only one of the query and the target can be standard input")
    sources = filter(None, (args.query, args.target, args.matrix))
    inputs = [Path(source) for source in sources if not is_literal(source)]
    check_destination(output, inputs)
    if args.plot:
        picture_format(args.plot)
        check_destination(Path(args.plot), [*inputs, output] if output else inputs)


class _Job:
    def __init__(self, args: Namespace) -> None:
        self.args, self.max_memory = args, int(checked_number("the memory limit", args.max_memory) * 1e6)
        scores = {"match": args.match, "mismatch": args.mismatch}
        self.plain = {name: value for name, value in scores.items() if value is not None}
        self.matrix = None if args.matrix is None else Matrix.load(args.matrix)
        if args.iupac or args.transition is not None:
            self.matrix = Matrix.dna(**self.plain, transition=args.transition)
        self.aligner = self._aligner(self.matrix)
        self._statistics: dict[bool, Statistics | None] = {}

    def read(self, role: str) -> Iterator[_Side]:
        source, is_profile = getattr(self.args, role), self.args.profile in (role, "both")
        also = "".join(map(str, self.matrix.alphabet)) if self.matrix else ""
        records = read_records(source, role, also + "-." * is_profile)
        if is_profile:
            rows = list(records)
            profile = Profile([row.letters for row in rows], pseudocounts=self.args.pseudocounts)
            yield _Side(Record(f"profile:{rows[0].name}", str(profile.consensus)), profile, False)
            return
        for record in records:
            sequence: Alignable = record.letters
            if self.args.qualities and role == "query":
                if record.qualities is None:
                    raise SeedmapError("--qualities needs a FASTQ query")
                sequence = Read(record.letters, record.qualities)
            yield _Side(record, sequence, set(record.letters.upper()) <= _DNA_LETTERS)

    def texts(self, queries: Iterable[_Side], targets: list[_Side]) -> Iterator[str]:
        spell = reports.as_json if self.args.format == "json" else reports.as_text
        for query in queries:
            for target in targets:
                yield from map(spell, self._findings(query, target))

    def sam(self, queries: Iterable[_Side], targets: list[_Side]) -> Iterator[str]:
        program = program_line([], VERSION, shlex.join(self.args.argv))
        header = [reports.sam_header([target.record for target in targets], program)]
        for query in queries:
            findings = (found for target in targets for found in self._findings(query, target))
            alignments = [(found.target, found.alignment) for found in findings if found.alignment]
            yield "".join([*header, *reports.as_sam(query.record, alignments)])
            header = []

    def _findings(self, query: _Side, target: _Side) -> Iterator[reports.Finding]:
        args, pair = self.args, (query.sequence, target.sequence)
        ours, theirs = query.record, target.record
        try:
            alignments = self._alignments(*pair)
            first = next(alignments)
            count = self.aligner.count_optimal(*pair) if args.count else None
            posterior = self.aligner.posterior(*pair) if args.posterior else None
            cells = self._cells(*pair) if args.score_matrix else None
        except SeedmapError as error:
            raise SeedmapError(f"{ours.name} against {theirs.name}: {error}") from error
        if args.plot:
            letters, names = (ours.letters, theirs.letters), (ours.name, theirs.name)
            dot_plot(*letters, args.plot, word_size=args.word_size, alignment=first, names=names)
        statistics = self._statistics_for(bool(self.matrix) or (query.is_dna and target.is_dna))
        for alignment in chain([first], alignments):
            score = alignment.score if alignment else self.aligner.score(*pair)
            finding = reports.Finding(ours, theirs, args.mode, score, alignment, statistics, count)
            finding.score_matrix, cells = cells, None  # printed with the first alignment only
            if posterior:
                finding.add_posterior(posterior)
            yield finding

    def _alignments(self, query: Alignable, target: Alignable) -> Iterator[Alignment | None]:
        """Yields at least once, so that every pair is reported. With --score-only, it yields None first."""
        several: Iterator[Alignment] = iter(())
        if self.args.optimal is not None:
            several = islice(self.aligner.all_optimal(query, target), min(self.args.optimal, sys.maxsize))
        elif self.args.best is not None:
            several = iter(self.aligner.best_local(query, target, self.args.best))
        yield None if self.args.score_only else next(several, None) or self.aligner.align(query, target)
        yield from several

    def _cells(self, query: Alignable, target: Alignable) -> list[list[float | None]]:
        needed = (len(query) + 1) * (len(target) + 1) * _PRINTED_CELL_BYTES
        check_memory(needed, self.max_memory, "printing the score matrix")
        rows = self.aligner.score_matrix(query, target).tolist()
        return [[None if math.isinf(x) else int(x) if x.is_integer() else x for x in row] for row in rows]

    def _statistics_for(self, fits_scheme: bool) -> Statistics | None:
        """`fits_scheme` is False for protein without a matrix, which needs amino acid frequencies."""
        if self.args.mode != "local" or self.args.format == "sam":
            return None
        if fits_scheme not in self._statistics:
            self._statistics[fits_scheme] = None
            try:
                if self.args.profile:
                    raise SeedmapError("they are not known for profiles")
                aligner = self.aligner if fits_scheme else self._aligner(self._protein_identity())
                self._statistics[fits_scheme] = aligner.statistics()
            except SeedmapError as error:
                log.warning("no bits or E-values: %s", error)
        return self._statistics[fits_scheme]

    def _protein_identity(self) -> Matrix:
        dna = Matrix.dna(**self.plain)
        return Matrix(AMINO_ACIDS, lambda ours, theirs: dna["A", "A" if ours == theirs else "C"])

    def _aligner(self, matrix: Matrix | None) -> Aligner:
        names = "gap_open", "gap_extend", "frameshift", "band", "x_drop"
        settings = {name: getattr(self.args, name) for name in names} | ({} if matrix else self.plain)
        return Aligner(self.args.mode, matrix=matrix, max_memory=self.max_memory, **settings)
