"""Prints what a panel gains and costs: the tables of docs/haplotypes.md.

    python -m scripts.benchmark.panel ref.fa panel.vcf.gz work/ [--samples NA12878] [--region 20:1-5000000]

The donor is one diploid sample of the panel, or two haploid ones, and is left out of the index. A file
without genotypes stays whole, and the donor has each allele with the chance AF. A second set of reads comes
from the reference itself, and so lacks every known allele.
"""

import argparse
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysam
import pysam.bcftools

from scripts.benchmark.processes import Cost, run
from scripts.benchmark.scores import CONFIDENT, Placements
from scripts.benchmark.simulate import ReadSet, Recipe, load_genome
from scripts.benchmark.tables import Rows, show
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.variants import Haplotype, Site, spell

MAX_REGION = 5_000_000
MAX_INDEL = 50
CONTEXT = 50  # bases on each side of an allele, in which its repeat is looked for
READS = {
    "2x150": Recipe(150, 0, insert=400, substitutions=0, indels=0),
    "1x100": Recipe(100, 0, substitutions=0, indels=0),
    "hifi": Recipe(15_000, 0, quality=35, substitutions=0, indels=0.002, preset="map-hifi"),
}


class Locus(NamedTuple):
    """Where a donor differs from the reference. A read shows an allele if it has exactly its bases."""

    kind: str
    first: int  # on the contig; for an indel, the base before its repeat
    last: int
    alleles: list[str]  # by haplotype, from `first` to `last`
    spanning: list[int]  # by haplotype, the reads that do so in truth
    calls: tuple[int, ...]
    is_known: bool


class Sample:
    """Reads of some haplotypes of a contig. Their origins are lifted to the reference."""

    def __init__(
        self, name: str, args: argparse.Namespace, contig: str, haplotypes: Sequence[Haplotype]
    ) -> None:
        texts = {f"h{number}": haplotype.bases for number, haplotype in enumerate(haplotypes)}
        fasta, recipe = write_reference(args.work / f"{name}.fa", texts), READS[args.reads]
        recipe = replace(recipe, reads=args.depth * len(haplotypes[0].bases) // recipe.length)
        (args.work / f"{name}-1-{args.seed}.npy").unlink(missing_ok=True)
        self.reads, self.haplotypes = ReadSet(name, fasta, args.work, 1, args.seed, recipe), haplotypes
        self._offsets = list(load_genome(fasta)[1].values())
        spans = self.reads.origins.reshape(-1, 2)
        self._spans = spans[np.argsort(spans[:, 0])].T.copy()
        self._longest = int(np.diff(spans).max())
        origins = np.concatenate([np.append(haplotype.origins, 0) for haplotype in haplotypes])
        origins += load_genome(args.reference)[1][contig]
        self.reads.origins = origins[self.reads.origins - [0, 1]] + [0, 1]
        self.reads.fasta = args.reference

    def loci(self, bases: str, known: set[tuple[int, str]]) -> Iterator[Locus]:
        """Leaves out long alleles, and those at whose edge a haplotype has another gap."""
        sites = {site for haplotype in self.haplotypes for site in haplotype.sites}
        for site in sorted(sites):
            ref, alt = site.alleles[0], site.alleles[max(site.calls)]
            kind, first, last = _extent(bases, site.position, ref, alt)
            places = [np.searchsorted(one.origins[:-1], [first, last]).tolist() for one in self.haplotypes]
            is_plain = all(
                one.origins[at].tolist() == [first, last] for one, at in zip(self.haplotypes, places)
            )
            if is_plain and max(len(ref), len(alt)) <= MAX_INDEL + 1:
                alleles = [one.bases[low : high + 1] for one, (low, high) in zip(self.haplotypes, places)]
                counts = [
                    self._spanning(at + low, at + high) for at, (low, high) in zip(self._offsets, places)
                ]
                yield Locus(kind, first, last, alleles, counts, site.calls, (site.position, alt) in known)

    def _spanning(self, first: int, last: int) -> int:
        low, high = np.searchsorted(self._spans[0], [first - self._longest, first + 1])
        return int(np.count_nonzero(self._spans[1, low:high] > last))


def _extent(bases: str, position: int, ref: str, alt: str) -> tuple[str, int, int]:
    start = max(position - CONTEXT, 0)
    before, after = bases[start:position], bases[position + len(ref) : position + len(ref) + CONTEXT]
    old, new = before + ref + after, before + alt + after
    prefix, suffix = _shared_start(old, new), _shared_start(old[::-1], new[::-1])
    if len(ref) == len(alt):
        return "SNV", start + prefix, start + len(old) - suffix - 1
    first = min(prefix, min(len(old), len(new)) - suffix) - 1
    return "indel", start + first, start + max(len(old) - suffix, prefix + max(len(old) - len(new), 0))


def _shared_start(one: str, other: str) -> int:
    return next((at for at, (a, b) in enumerate(zip(one, other)) if a != b), min(len(one), len(other)))


def _offset_at(record: pysam.AlignedSegment, position: int) -> int | None:
    """Of the read's base that is aligned to a position."""
    offset, place = 0, record.reference_start
    for kind, length in record.cigartuples or []:
        place += length * (kind in (pysam.CMATCH, pysam.CDEL))
        offset += length * (kind in (pysam.CMATCH, pysam.CINS, pysam.CSOFT_CLIP))
        if place > position >= record.reference_start:
            return offset - (place - position) if kind == pysam.CMATCH else None
    return None


def _shown(file: pysam.AlignmentFile, contig: str, loci: Sequence[Locus]) -> list[Counter[str]]:
    """For each locus, what the confident records have there."""
    found, firsts = [Counter[str]() for _ in loci], np.array([locus.first for locus in loci])
    for record in file.fetch(contig):
        if record.mapping_quality >= CONFIDENT:
            for number in range(*firsts.searchsorted((record.reference_start, record.reference_end or 0))):
                low, high = _offset_at(record, loci[number].first), _offset_at(record, loci[number].last)
                if low is not None and high is not None:
                    found[number][str(record.query_sequence)[low : high + 1]] += 1
    return found


def _allele_cells(loci: Sequence[Locus], shown: Sequence[Counter[str]]) -> dict[str, str]:
    counts = Counter[tuple[str, str]]()
    for locus, seen in zip(loci, shown):
        for allele in {allele for allele, call in zip(locus.alleles, locus.calls) if call}:
            true = sum(count for own, count in zip(locus.alleles, locus.spanning) if own == allele)
            counts[locus.kind, "carried"] += true
            counts[locus.kind, "shown"] += min(seen[allele], true)
        if locus.is_known and 0 in locus.calls and len(set(locus.alleles)) == 2:
            counts[locus.kind, "ref"] += seen[locus.alleles[locus.calls.index(0)]]
            counts[locus.kind, "either"] += sum(seen[allele] for allele in locus.alleles)
    return {
        f"{kind}: {title} %": f"{100 * counts[kind, part] / max(counts[kind, whole], 1):.2f}"
        for title, part, whole in (("REF share", "ref", "either"), ("ALT shown", "shown", "carried"))
        for kind in ("SNV", "indel")
    }


def _true_counts(locus: Locus) -> Counter[str]:
    return sum((Counter({allele: count}) for allele, count in zip(locus.alleles, locus.spanning)), Counter())


def _donor_sites(args: argparse.Namespace) -> tuple[list[Site], list[str]]:
    """The records of the region at which the donor has an allele of plain bases, and its samples."""
    contig, _, interval = args.region.partition(":")
    start, end = map(int, interval.split("-")) if interval else (0, 0)
    sites, rng = [], Rng(args.seed)
    with pysam.VariantFile(str(args.panel)) as file:
        samples = args.samples or list(file.header.samples)[:2]
        file.subset_samples(samples)
        for record in file:
            contig = contig or record.contig
            start, end = (
                (start, end) if end or record.contig != contig else (record.start, record.start + MAX_REGION)
            )
            if record.contig == contig and start <= record.start and record.stop <= end:
                calls = [call or 0 for name in samples for call in record.samples[name]["GT"]]
                samples = samples[:1] if len(calls) > 2 else samples
                calls = (2 * calls)[:2] or [
                    int(rng.chance(record.info.get("AF", [0.5])[0] or 0)) for _ in range(2)
                ]
                alleles = tuple(allele.upper() for allele in record.alleles or ())
                plain = tuple(0 if alleles[call].strip("ACGT") else call for call in calls)
                sites += [Site(contig, record.start, alleles, plain)] * any(plain)
    return sorted(sites), samples


def _panel_without(args: argparse.Namespace, samples: list[str], contig: str) -> set[tuple[int, str]]:
    """Writes it to the work folder. Returns the position and ALT of its alleles on the contig."""
    path = str(args.work / "panel.bcf")
    others = ["--samples", "^" + ",".join(samples), "--trim-alt-alleles"] if samples else []
    pysam.bcftools.view(*others, "-Ob", "-o", path, str(args.panel), catch_stdout=False)  # type: ignore[attr-defined]
    with pysam.VariantFile(path, drop_samples=True) as file:
        return {(one.start, alt.upper()) for one in file if one.contig == contig for alt in one.alts or ()}


def _within(haplotype: Haplotype, start: int, end: int) -> Haplotype:
    low, high = np.searchsorted(haplotype.origins, [start, end])
    return Haplotype(haplotype.bases[low:high], haplotype.origins[low:high].copy(), haplotype.sites)


def _gapped_records(path: Path) -> int:
    with pysam.AlignmentFile(str(path)) as file:
        return sum(bool({"I", "D"} & set(record.cigarstring or "")) for record in file)


def measure(args: argparse.Namespace) -> None:
    sites, samples = _donor_sites(args)
    contig, start, end = sites[0].contig, max(sites[0].position - 1000, 0), sites[-1].position + 1000
    known = _panel_without(args, samples, contig)
    bases = next(str(e.sequence) for e in pysam.FastxFile(str(args.reference)) if e.name == contig).upper()
    donor = Sample("donor", args, contig, [_within(spell(bases, sites, n), start, end) for n in (0, 1)])
    lacking = Sample("lacking", args, contig, [_within(spell(bases, [], 0), start, end)])
    loci = sorted(donor.loci(bases, known), key=lambda locus: locus.first)
    print(f"{' and '.join(samples) or 'A random donor'}: {len(loci):,} loci in {contig}:{start + 1}-{end}")
    gain: Rows = {"True alignments": _allele_cells(loci, list(map(_true_counts, loci)))}
    harm: Rows = {}
    costs: Rows = {}
    for title, flags in (("No panel", []), ("Panel", ["--variants", str(args.work / "panel.bcf")])):
        index, output = args.work / "index.smi", args.work / f"{title.lower().replace(' ', '-')}.bam"

        def seedmap(command: str, *words: object, index: Path = index) -> Cost:
            shared = [str(args.reference), "--index", str(index), "-t", str(args.threads)]
            return run(["seedmap", command, *shared, *map(str, words)], args.work / "log")

        costs[title] = {"index CPU s": f"{seedmap('index', *flags).cpu:.1f}"}
        costs[title]["index MB"] = f"{index.stat().st_size / 1e6:.0f}"
        seedmap("map", *lacking.reads.paths, "--realign", "-o", output)  # compiles too
        harm[title] = Placements(output, lacking.reads).summary() | {
            "with a gap": str(_gapped_records(output))
        }
        for name, *step in (("map",), ("map --realign", "--realign")):
            runs = [seedmap("map", *donor.reads.paths, *step, "-o", output) for _ in range(args.runs)]
            costs[title][f"{name} CPU s"] = f"{Cost.median(runs).cpu:.1f}"
        with pysam.AlignmentFile(str(output)) as file:
            gain[title] = _allele_cells(loci, _shown(file, contig, loci))
        gain[title] |= Placements(output, donor.reads).summary()
    show("The donor", gain)
    show("Reads without known alleles", harm)
    show("Cost", costs)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("reference", type=Path)
    parser.add_argument("panel", type=Path)
    parser.add_argument("work", type=Path, help="a folder for the reads, the indexes and the alignments")
    parser.add_argument("--samples", nargs="+", help="the donor; default: the first")
    parser.add_argument("--region", default="", help="default: 5 Mb from the first record on")
    parser.add_argument("--reads", choices=READS, default="2x150")
    parser.add_argument("--depth", type=int, default=30)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--runs", type=int, default=1, help="of each timed command; the median counts")
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    measure(arguments)
