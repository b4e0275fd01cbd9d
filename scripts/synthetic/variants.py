"""Panels of variants: the records of a VCF file, and the haplotypes that they spell."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna, substitute

STYLES = ("phased", "unphased", "haploid", "frequencies", "sites")
COLUMNS = ["#CHROM", "POS", "ID", "REF", "ALT", "QUAL", "FILTER", "INFO"]


class Site(NamedTuple):
    contig: str
    position: int  # from 0
    alleles: tuple[str, ...]  # REF, then each ALT
    calls: tuple[int, ...]  # for each haplotype, the number of its allele


class Haplotype(NamedTuple):
    bases: str
    origins: NDArray[np.int64]  # (bases,) on the contig; an allele's further bases have that of REF's last
    sites: list[Site]  # those where it has an ALT allele


def spell(contig: str, sites: Iterable[Site], haplotype: int) -> Haplotype:
    """The sites are the contig's, in order. Of two alleles that overlap, the first counts."""
    pieces, origins, carried, done = [], [], [], 0
    for site in sites:
        if site.calls[haplotype] and site.position >= done:
            allele, end = site.alleles[site.calls[haplotype]], site.position + len(site.alleles[0])
            pieces += [contig[done : site.position], allele]
            origins.append(np.minimum(np.arange(done, site.position + len(allele)), end - 1))
            carried.append(site)
            done = end
    origins.append(np.arange(done, len(contig)))
    return Haplotype("".join(pieces) + contig[done:], np.concatenate(origins), carried)


def population(rng: Rng, contigs: dict[str, str], haplotypes: int, rate: float) -> list[Site]:
    """Unlinked sites at this rate, of which one in eight is an indel. Most alleles are rare."""
    sites = []
    for name, bases in contigs.items():
        for at in np.flatnonzero(rng.random_sample(len(bases)) < rate).tolist():
            size, base = rng.log_between(1, 20), bases[at]
            if rng.chance(1 / 8):
                alleles = rng.pick([(bases[at : at + size + 1], base), (base, base + dna(rng, size))])
            else:
                alleles = base, substitute(rng, base, 1)
            calls = rng.permutation(haplotypes) < rng.log_between(1, haplotypes)
            sites.append(Site(name, at, alleles, tuple(calls.astype(int).tolist())))
    return sites


def write_vcf(path: Path, contigs: dict[str, str], sites: Sequence[Site], style: str = "phased") -> Path:
    path.write_text("".join(f"{line}\n" for line in vcf_lines(contigs, sites, style)))
    return path


def vcf_lines(contigs: dict[str, str], sites: Sequence[Site], style: str) -> Iterator[str]:
    yield "##fileformat=VCFv4.2"
    yield from (f"##contig=<ID={name},length={len(bases)}>" for name, bases in contigs.items())
    yield '##INFO=<ID=AF,Number=A,Type=Float,Description="Frequency">'
    yield '##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">'
    samples = [f"s{number}" for number in range(len(_genotypes(sites[0].calls, style)) if sites else 0)]
    yield "\t".join(COLUMNS + ["FORMAT"] * bool(samples) + samples)
    for contig, position, (ref, *alts), calls in sites:
        shares = ",".join(f"{calls.count(number + 1) / len(calls):g}" for number in range(len(alts)))
        info = f"AF={shares}" if style == "frequencies" else "."
        fixed = [contig, str(position + 1), ".", ref, ",".join(alts), ".", "PASS", info]
        yield "\t".join(fixed + ["GT"] * bool(samples) + _genotypes(calls, style))


def _genotypes(calls: Sequence[int], style: str) -> list[str]:
    pairs = list(zip(calls[::2], calls[1::2]))
    match style:
        case "phased":
            return [f"{first}|{second}" for first, second in pairs]
        case "unphased":
            return [f"{min(pair)}/{max(pair)}" for pair in pairs]
        case "haploid":
            return list(map(str, calls))
    return []
