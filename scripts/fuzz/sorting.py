"""Cases that sort, mark and index made-up records, with batches, blocks and memory of any size."""

import contextlib
import gzip
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest.mock import patch

import pysam

import mapper
from index.fasta import read_fasta
from mapper.io.bam import bgzf
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.templates import Rule
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.steps import Steps, postprocess_lanes
from scripts.fuzz.mapping import read_records
from scripts.fuzz.result import Result
from scripts.synthetic.reads import QUALITY_STYLES, draw_qualities, write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna
from scripts.validation.duplicates import duplicate_faults
from scripts.validation.faults import Fault
from scripts.validation.sorting import index_faults, sort_key
from seedmap_runtime.progress import no_progress

CONTIG_LENGTH = 300_000  # enough for three levels of bins
GROUPS = [{"ID": "a", "LB": "x"}, {"ID": "a b", "LB": "x"}, {"ID": "c", "LB": "y"}, {"ID": "d"}]
Records = list[pysam.AlignedSegment]


def fuzz_sort(seed: int, folder: Path) -> Result:
    rng, result = Rng(seed), Result()
    contigs = {f"c{number}": "A" * rng.pick([9000, CONTIG_LENGTH]) for number in range(rng.between(1, 3))}
    fasta = write_reference(folder / "ref.fa", contigs)
    rule = Rule(rng.pick([None, 0, 5, 100]), rng.chance(0.5))
    maker = _Maker(rng, contigs, rule.uses_umis)
    lanes = [[maker.template() for _ in range(rng.log_between(1, 400))] for _ in range(rng.between(1, 3))]
    paths = [maker.write(folder / f"lane{number}.bam", lane) for number, lane in enumerate(lanes)]
    depth, is_csi = rng.pick([20, 300_000]), rng.chance(0.3)
    with (
        patch("mapper.postprocess.duplicates.sets.MAX_OPTICAL_DEPTH", depth),
        patch("mapper.postprocess.delivery.BAI_LIMIT", 1 if is_csi else 1 << 29),
    ):
        after = postprocessed(rng, fasta, paths, duplicates=rule, wants_metrics=True)
    before = sorted((record for lane in lanes for own in lane for record in own), key=sort_key)
    if list(map(_lasting, after)) != list(map(_lasting, before)):
        result.faults.append(Fault("sorting lost, changed or misplaced a record", ""))
    templates = defaultdict(list)
    for record in sorted(after, key=lambda record: record.get_tag("nr")):
        templates[record.get_tag("nr")].append(record)
        if rule.uses_umis and record.get_tag("RX") != maker.umis[record.get_tag("nr")]:
            result.faults.append(Fault("wrong RX", record.to_string()))
    result.faults += duplicate_faults(templates.values(), *rule, max_optical_depth=depth)
    result.faults += index_faults(rng, folder / "out.bam", folder / f"out.bam.{'csi' if is_csi else 'bai'}")
    result.counts["duplicates"] = sum(record.is_duplicate for record in after)
    result.counts["optical"] = sum(("DT", "SQ") in record.get_tags() for record in after)
    result.counts["damaged and accepted"] = _sorts_when_damaged(rng, fasta, paths[0], rule)
    return result


def postprocessed(rng: Rng, fasta: Path, lanes: Sequence[Path], **steps: object) -> Records:
    """The records of out.bam, which is made beside the reference."""
    output, memory = fasta.with_name("out.bam"), rng.log_between(2000, 5_000_000)
    with (
        small_sizes(rng),
        TempFolder(fasta.parent, fasta, read_fasta(fasta), rng.between(1, 3), no_progress) as temp,
    ):
        postprocess_lanes(
            lanes, OutputFile(output, "bam", rng.pick([0, 1])), Steps(memory=memory, **steps), temp
        )
    return read_records(output)


@contextlib.contextmanager
def small_sizes(rng: Rng) -> Iterator[None]:
    """Makes a few records fill many batches and blocks."""
    block, batch = rng.log_between(500, 30_000), rng.log_between(3000, 100_000)
    with (
        patch("mapper.io.bam.reader.BATCH_BYTES", 1),
        patch.multiple("mapper.postprocess.sorting.sorter", MIN_BLOCK_BYTES=block, MAX_BLOCK_BYTES=4 * block),
        patch.multiple("mapper.postprocess.sorting.merge", MIN_BATCH_BYTES=batch, BATCH_BYTES=batch),
    ):
        yield


def _lasting(record: pysam.AlignedSegment) -> tuple[object, ...]:
    name, flag, *fields = record.to_string().split("\t")
    return name, int(flag) & ~pysam.FDUP, [text for text in fields if not text.startswith(("DT:Z:", "RX:Z:"))]


def _sorts_when_damaged(rng: Rng, fasta: Path, lane: Path, rule: Rule) -> bool:
    """Changes a few bytes. The file must then be refused, or give output that htslib reads."""
    data = bytearray(gzip.decompress(lane.read_bytes()))
    first = data.index(b"c0\0")  # the header's text comes before it
    for _ in range(rng.between(1, 3)):
        data[rng.between(first, len(data) - 1)] = rng.pick([0, 1, 9, 127, 255])
    lane.write_bytes(bgzf.compress(data, 1) + bgzf.END_MARKER)
    try:
        postprocessed(rng, fasta, [lane], duplicates=rule, wants_metrics=True)
        suffix = rng.pick([".sam", ".out.bam"] * 3 + [".cram"])
        mapper.realign_files(fasta, lane, lane.with_suffix(suffix), threads=1)
    except mapper.SeedmapError:
        return False
    return True


class _Maker:
    """Makes templates as seedmap would write them, with few distinct ends, UMIs and places."""

    def __init__(self, rng: Rng, contigs: dict[str, str], has_umis: bool) -> None:
        lines = [{"SN": name, "LN": len(bases)} for name, bases in contigs.items()]
        self._rng, self._header = rng, pysam.AlignmentHeader.from_dict({"SQ": lines, "RG": GROUPS})
        self._ends = [self._random_end() for _ in range(rng.log_between(1, 60))]
        self._groups = [
            rng.pick([None, *(group["ID"] for group in GROUPS)]) for _ in range(rng.between(1, 4))
        ]
        self._sizes = rng.pick([[2], [3], [2, 2], [1, 3], [21], [22], [42], [21, 21]]) if has_umis else []
        self._molecules = [[dna(rng, size) for size in self._sizes] for _ in range(rng.between(1, 5))]
        self._style, self._width = rng.pick(QUALITY_STYLES), rng.pick([3, 30, 500])
        self.umis: list[str] = []  # by the tag nr, which numbers the templates

    def write(self, path: Path, templates: list[Records]) -> Path:
        """In BGZF blocks so small that they cut templates."""
        with pysam.AlignmentFile(str(path), "wb0", header=self._header) as file:
            for record in (record for own in templates for record in own):
                file.write(record)
        data, size = gzip.decompress(path.read_bytes()), self._rng.log_between(2000, bgzf.BLOCK)
        blocks = [bgzf.compress(data[at : at + size], 1) for at in range(0, len(data), size)]
        path.write_bytes(b"".join([*blocks, bgzf.END_MARKER]))
        return path

    def template(self) -> Records:
        rng, (name, tags) = self._rng, self._name_and_tags()
        roles = rng.pick([[0], [0x41, 0x81], [0x41, 0x81], [0x41, 0x81]])
        failed = pysam.FQCFAIL * rng.chance(0.05)
        reads = [
            self._record(role | failed, None if rng.chance(0.1) else rng.pick(self._ends)) for role in roles
        ]
        for read, mate in zip(reads, reads[::-1]) if len(reads) == 2 else ():
            if read.is_unmapped:
                read.reference_id, read.reference_start = mate.reference_id, mate.reference_start
            read.mate_is_unmapped = mate.is_unmapped
        records = []
        for read in reads:
            others = rng.pick([[]] * 6 + [[0x800], [0x800, 0x100]]) if read.is_mapped else []
            records += [
                read,
                *(self._record(read.flag & ~0x10 | kind, self._random_end()) for kind in others),
            ]
        for record in records:
            record.query_name = name
            record.set_tags(tags)
        return records

    def _random_end(self) -> tuple[int, int, bool]:
        rng = self._rng
        contig = rng.between(0, self._header.nreferences - 1)
        anywhere = rng.between(0, self._header.lengths[contig] - 1)
        return contig, rng.pick([0, 200, anywhere, anywhere & -(1 << 14)]), rng.chance(0.5)

    def _name_and_tags(self) -> tuple[str, list[tuple[str, object]]]:
        rng, tags = self._rng, [("nr", len(self.umis))]
        x, y = rng.between(0, self._width), 40_000 + rng.between(0, self._width)
        name = rng.pick(
            [f"m:1:cell:{rng.between(1, 2)}:1101:{x}:{y}"] * 5 + [f"m:1:7:{x}:{y}#0", "r", "a:b:c:d:e"]
        )
        halves = [
            "".join(rng.pick("ACGTN") if rng.chance(0.4 / sum(self._sizes)) else base for base in half)
            for half in rng.pick(self._molecules)[:: rng.pick([1, -1])]
        ]
        self.umis.append("-".join(halves))
        if halves and rng.chance(0.3):
            tags.append(("RX", self.umis[-1]))
        elif halves:
            name += rng.pick([f"_{self.umis[-1]}", f":{'+'.join(halves)}", f":r{'+r'.join(halves)}"])
        if rng.chance(0.3):  # which are rewritten for CRAM
            tags += [("MC", "5=1X4=2I30M"), ("SA", "c0,5,+,3=1X4S,60,1;c0,90,-,4S4=,0,0;")]
        group = rng.pick(self._groups)
        return name, [*tags, ("RG", group)] if group else tags

    def _record(self, flag: int, end: tuple[int, int, bool] | None) -> pysam.AlignedSegment:
        rng, record = self._rng, pysam.AlignedSegment(self._header)
        length = rng.pick([30, 30, 64, rng.log_between(2, 700)])
        record.flag, record.reference_id, record.reference_start = flag | pysam.FUNMAP * (end is None), -1, -1
        if end:
            (record.reference_id, position, record.is_reverse), hard = end, rng.pick([0, 0, 3])
            soft, gap = (
                rng.pick([0, 0, (length - 1) // 2]),
                rng.pick([0, 0, 0, 5, rng.log_between(1, 200_000)]),
            )
            cigar = [(5, hard), (4, soft), (0, 1), (2, gap), (0, length - soft - 1)]
            record.cigartuples = [part for part in cigar[:: -1 if record.is_reverse else 1] if part[1]]
            start = position - hard - length - gap + 1 if record.is_reverse else position + hard + soft
            record.reference_start = max(start, 0)
        if not record.is_secondary:
            record.query_sequence = dna(rng, length)
            if self._style != "none":
                record.query_qualities = bytes(draw_qualities(rng, self._style, length).tolist())
        return record
