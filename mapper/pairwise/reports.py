"""What `seedmap align` prints: text for people, a JSON object per line, or SAM."""

import hashlib
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from index.contig_names import contig_name_fault, doubt_about_names
from mapper.io.bam.layout import SECONDARY_RECORD, UNMAPPED
from mapper.io.header import Contig, make_header, printable
from mapper.pairwise.alignment import Alignment
from mapper.pairwise.hmm import Posterior
from mapper.pairwise.matrices import NUCLEOTIDES
from mapper.pairwise.records import Record
from mapper.pairwise.significance import Statistics
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log

_READ_NAME = re.compile(r"[!-?A-~]{1,254}")


@dataclass
class Finding:
    """The results for one alignment, or for a pair of sequences if only the score was asked for."""

    query: Record
    target: Record
    mode: str
    score: float
    alignment: Alignment | None = None
    statistics: Statistics | None = None
    optimal_count: int | None = None
    log_likelihood: float | None = None
    log_odds: float | None = None
    posteriors: list[float] | None = None
    score_matrix: list[list[float | None]] | None = None

    def add_posterior(self, posterior: Posterior) -> None:
        self.log_likelihood, self.log_odds = round(posterior.log_likelihood, 4), round(posterior.log_odds, 4)
        if self.alignment:
            self.posteriors = [round(chance, 4) for chance in posterior.columns(self.alignment)]

    def fields(self) -> dict[str, Any]:
        lengths = len(self.query.letters), len(self.target.letters)
        fields: dict[str, Any] = {"query": self.query.name, "target": self.target.name, "mode": self.mode}
        fields |= {"score": self.score, "query_length": lengths[0], "target_length": lengths[1]}
        if alignment := self.alignment:
            names = "query_start", "query_end", "target_start", "target_end", "cigar", "identities", "gaps"
            fields |= {name: getattr(alignment, name) for name in names}
            fields["length"] = len(alignment.columns)
            fields["query_row"], fields["target_row"] = alignment.rows
        if self.statistics:
            fields["bits"] = round(self.statistics.bits(self.score), 2)
            fields["e_value"] = float(f"{self.statistics.e_value(self.score, *lengths):.4g}")
            fields["p_value"] = float(f"{self.statistics.p_value(self.score, *lengths):.4g}")
        extras = "optimal_count", "log_likelihood", "log_odds", "posteriors", "score_matrix"
        return fields | {name: getattr(self, name) for name in extras if getattr(self, name) is not None}


def as_json(finding: Finding) -> str:
    return json.dumps(finding.fields()) + "\n"


def as_text(finding: Finding) -> str:
    fields = finding.fields()
    lines = [
        f"Query:  {printable(finding.query.name)} ({fields['query_length']:,} letters)",
        f"Target: {printable(finding.target.name)} ({fields['target_length']:,} letters)",
        f"Score:  {finding.score} ({finding.mode})",
    ]
    if finding.statistics:
        lines[-1] += ", {bits:.1f} bits, E-value {e_value:.2g}, P-value {p_value:.2g}".format(**fields)
    if finding.optimal_count is not None:
        lines.append(f"Optimal alignments: {finding.optimal_count:,}")
    if finding.log_odds is not None:
        lines.append("Log likelihood: {log_likelihood:.2f}, log odds: {log_odds:.2f}".format(**fields))
    if length := fields.get("length"):
        counts = fields["identities"], fields["gaps"]
        shares = (f"{count}/{length} ({100 * count // length}%)" for count in counts)
        lines += ["Identities: {}, gaps: {}".format(*shares), "", _drawing(finding)]
    elif finding.alignment:
        lines.append("Nothing aligns.")
    if finding.score_matrix:
        lines += ["", *_table(finding.score_matrix, finding.query.letters, finding.target.letters)]
    return "\n".join(lines) + "\n\n"


def _drawing(finding: Finding) -> str:
    """The alignment as text. With posteriors, each column has its first decimal below it."""
    if not finding.posteriors:
        return str(finding.alignment)
    digits, blocks = "".join(str(min(int(10 * chance), 9)) for chance in finding.posteriors), []
    for block in str(finding.alignment).split("\n\n"):
        label, row, _ = block.rpartition("\n")[2].rsplit(" ", 2)
        blocks.append(f"{block}\n{'Chance':<{len(label)}} {digits[: len(row)]}")
        digits = digits[len(row) :]
    return "\n\n".join(blocks)


def _table(scores: list[list[float | None]], query: str, target: str) -> Iterator[str]:
    rows = [["", "", *target]]
    for letter, row in zip(" " + query, scores):
        rows.append([letter, *("." if score is None else str(score) for score in row)])
    width = max(len(cell) for row in rows for cell in row)
    return (" ".join(cell.rjust(width) for cell in row) for row in rows)


def sam_header(targets: list[Record], program_line: str) -> str:
    contigs: dict[str, Contig] = {}
    for target in targets:
        name = target.name.encode(errors="surrogateescape")
        if contig_name_fault(name) or target.name in contigs or not target.letters:
            raise SeedmapError(f"SAM needs bases and a legal name of its own for the target {target.name!r}")
        _sam_bases(target)
        digest = hashlib.md5(target.letters.upper().encode(), usedforsecurity=False).hexdigest()
        contigs[target.name] = Contig(target.name, len(target.letters), digest, False)
    if doubt := doubt_about_names(list(contigs)):
        log.warning(doubt)
    return make_header(list(contigs.values()), [program_line]).text


def as_sam(query: Record, alignments: list[tuple[Record, Alignment]]) -> Iterator[str]:
    """All of one query's records. The best is primary; if none aligns a base, one is unmapped."""
    if not _READ_NAME.fullmatch(query.name):
        raise SeedmapError(f"SAM cannot hold the query name {query.name!r}")
    bases = _sam_bases(query)
    sequence = f"*\t0\t0\t{bases or '*'}\t{query.qualities or '*'}"
    placed = [(target, alignment) for target, alignment in alignments if "M" in alignment.cigar]
    if not placed:
        yield f"{query.name}\t{UNMAPPED}\t*\t0\t0\t*\t{sequence}\n"
        return
    primary = max(range(len(placed)), key=lambda number: placed[number][1].score)
    for number, (target, alignment) in enumerate(placed):
        flag = 0 if number == primary else SECONDARY_RECORD
        place = f"{flag}\t{target.name}\t{alignment.target_start + 1}\t255"
        clips = alignment.query_start, len(bases) - alignment.query_end
        cigar = alignment.cigar.join(f"{clip}S" if clip else "" for clip in clips)
        tags = f"{_differences(bases, target.letters, alignment)}\tAS:i:{round(alignment.score)}"
        yield f"{query.name}\t{place}\t{cigar}\t{sequence}\t{tags}\n"


def _sam_bases(record: Record) -> str:
    bases = record.letters.upper()
    if foreign := set(bases) - set(NUCLEOTIDES):
        raise SeedmapError(f"SAM holds only nucleotides, and {record.name!r} has {min(foreign)!r}")
    return bases.replace("U", "T")


def _differences(bases: str, target: str, alignment: Alignment) -> str:
    """The NM and MD tags. As in samtools, N never matches."""
    edits, matched, md, was_deleted = 0, 0, "", False
    for i, j in alignment.columns:
        theirs = "" if j is None else target[j].upper().replace("U", "T")
        if i is not None and bases[i] == theirs != "N":
            matched += 1
        else:
            edits += 1
            if theirs:
                md += (f"{matched}" if i is not None else "" if was_deleted else f"{matched}^") + theirs
                matched = 0
        was_deleted = i is None
    return f"NM:i:{edits}\tMD:Z:{md}{matched}"
