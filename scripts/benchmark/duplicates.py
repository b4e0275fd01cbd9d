"""Compares the duplicates that seedmap marks with those of Picard's MarkDuplicates and of UMI-tools.

    python -m scripts.benchmark.duplicates ref.fa reads_1.fq.gz reads_2.fq.gz [--tables picard umis]

picard  the pairs, the first mates alone, and the pairs dealt to three read groups of two libraries
umis    the first mates, which are given UMIs of six bases with errors

They need `PicardCommandLine` and `umi_tools` on PATH. All records are held in memory.
"""

import argparse
import csv
import os
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import pysam

from scripts.benchmark.processes import run
from scripts.benchmark.tables import Rows, show
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna
from scripts.validation.alignment import tag
from scripts.validation.duplicates import Template

TABLES = ("picard", "umis")
GROUPS = [{"ID": name, "SM": "sample", "LB": library} for name, library in zip("abc", "xxy")]
DISTANCE = 2500
UMI_LENGTH, UMIS, UMI_ERROR_RATE = 6, 40, 0.03  # so few UMIs that they recur, and their errors meet
NOWHERE = Path(os.devnull)


def _map(reference: Path, reads: Sequence[Path], output: Path, *flags: object) -> Path:
    run(["seedmap", "map", *map(str, [reference, *reads, "-o", output, *flags])], NOWHERE)
    return output


def _templates(path: Path) -> list[Template]:
    by_name = defaultdict(list)
    with pysam.AlignmentFile(str(path)) as file:
        for record in file:
            by_name[record.query_name].append(record)
    return [Template(0, records, False) for records in by_name.values()]


def _with_tag(source: Path, name: str, draw: Callable[[], str]) -> Path:
    """A copy of unsorted output with GROUPS, in which each template has a value of the tag."""
    values, target = defaultdict[str | None, str](draw), source.with_name(f"{name}.bam")
    with pysam.AlignmentFile(str(source)) as file:
        header = file.header.to_dict() | ({"RG": GROUPS} if name == "RG" else {})
        with pysam.AlignmentFile(str(target), "wb0", header=header) as out:
            for record in file:
                record.set_tag(name, values[record.query_name])
                out.write(record)
    return target


def _marked(templates: list[Template]) -> Counter:
    """Templates that tie in score count as the same. One whose records disagree counts in neither way."""
    return Counter(
        (template.library, *template.ends, template.rank[0])
        for template in templates
        if all(record.is_duplicate for record in template.records)
    )


def _metrics(path: Path) -> list[list[str]]:
    table = path.read_text().split("## METRICS CLASS")[1].split("\n\n")[0]
    return sorted(line.split("\t") for line in table.splitlines()[1:])


def _against_picard(reference: Path, reads: Sequence[Path], work: Path) -> dict[str, str]:
    unsorted, ours, theirs = _map(reference, reads, work / "unsorted.bam"), work / "ours", work / "theirs"
    _map(reference, reads, work / "ours.bam", "--optical-distance", DISTANCE, "--duplicate-metrics", ours)
    files = ["-I", unsorted, "-O", work / "theirs.bam", "-M", theirs]
    flags = f"-ASO queryname --TAGGING_POLICY All --OPTICAL_DUPLICATE_PIXEL_DISTANCE {DISTANCE}".split()
    run(["PicardCommandLine", "MarkDuplicates", *map(str, files), *flags], NOWHERE)
    both = [_templates(work / name) for name in ("ours.bam", "theirs.bam")]
    own, other = map(_marked, both)
    optical = [sum(tag(template.first, "DT") == "SQ" for template in templates) for templates in both]
    header = next(row for row in _metrics(ours) if row[0] == "LIBRARY")
    unequal = {
        column
        for rows in zip(_metrics(ours), _metrics(theirs), strict=True)
        for column, one, two in zip(header, *rows)
        if one != two
    }
    return {
        "templates": f"{len(both[0]):,}",
        "duplicates": f"{own.total():,}",
        "only seedmap's": f"{(own - other).total():,}",
        "only Picard's": f"{(other - own).total():,}",
        "optical, seedmap / Picard": "{:,} / {:,}".format(*optical),
        "unequal metrics": ", ".join(sorted(unequal)) or "none",
    }


def picard(reference: Path, reads: Sequence[Path], work: Path) -> Rows:
    rows, rng = {"pairs": _against_picard(reference, reads, work)}, Rng(1)
    grouped = _with_tag(work / "unsorted.bam", "RG", lambda: rng.pick(GROUPS)["ID"])
    rows["two libraries"] = _against_picard(reference, [grouped], work)
    rows["single reads"] = _against_picard(reference, reads[:1], work)
    return rows


def umis(reference: Path, reads: Sequence[Path], work: Path) -> Rows:
    """UMI-tools' groups are taken from its table, so that its choice of the read to keep does not count."""
    rng = Rng(1)
    molecules = [dna(rng, UMI_LENGTH) for _ in range(UMIS)]

    def draw() -> str:
        return "".join(dna(rng, 1) if rng.chance(UMI_ERROR_RATE) else base for base in rng.pick(molecules))

    tagged = _with_tag(_map(reference, reads[:1], work / "unsorted.bam"), "RX", draw)
    marked, primary, table = _map(reference, [tagged], work / "ours.bam", "--umi"), work / "p.bam", work / "t"
    pysam.view("-F0x904", "--write-index", "-o", str(primary), str(marked), catch_stdout=False)
    flags = ["--extract-umi-method=tag", "--umi-tag=RX", "--method=directional", f"--group-out={table}"]
    run(["umi_tools", "group", "-I", str(primary), *flags], NOWHERE)
    is_kept = {template.first.query_name: not template.first.is_duplicate for template in _templates(primary)}
    kept = Counter[str]()
    with table.open() as lines:
        for row in csv.DictReader(lines, delimiter="\t"):
            kept[row["unique_id"]] += is_kept[row["read_id"]]
    counts = {
        "reads": len(is_kept),
        "kept by seedmap": sum(is_kept.values()),
        "groups of UMI-tools": len(kept),
        "with one read kept": list(kept.values()).count(1),
    }
    return {"single reads": {name: f"{count:,}" for name, count in counts.items()}}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("reads", type=Path, nargs=2)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        if "picard" in args.tables:
            show("Against Picard", picard(args.reference, args.reads, Path(folder)))
        if "umis" in args.tables:
            show("Against UMI-tools", umis(args.reference, args.reads, Path(folder)))
