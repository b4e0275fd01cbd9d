"""Cases that index a random panel, map and realign reads of its haplotypes, and check every record."""

from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import mapper
from scripts.fuzz.mapping import map_and_check
from scripts.fuzz.reads import Sequencer, long_reads, short_reads
from scripts.fuzz.realigning import deep_reads, whole_job_faults
from scripts.fuzz.references import random_reference
from scripts.fuzz.result import Result
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import diverge, dna, resolve, reverse_complement, window
from scripts.synthetic.variants import STYLES, Site, spell, write_vcf
from scripts.validation.panel import panel_faults


def fuzz_panel(seed: int, folder: Path) -> Result:
    rng = Rng(seed)
    contigs = random_reference(rng, rng.log_between(100, 100_000))
    count, style, may_overlap = rng.pick([2, 2, 4, 16, 80]), rng.pick(STYLES), rng.chance(0.5)
    longest = sorted(contigs, key=lambda name: -len(contigs[name]))[:4]
    names = sorted({*longest, *(rng.pick(list(contigs)) for _ in range(4))})
    sites = {name: _sites(rng, name, contigs[name], count, may_overlap) for name in names}
    listed = [site for own in sites.values() for site in own]
    listed = [listed[at] for at in rng.permutation(len(listed))] if rng.chance(0.3) else listed
    panel = write_vcf(folder / "panel.vcf", contigs, listed, style)
    haplotypes = [
        spell(contigs[name], sites[name], number).bases for name in names for number in range(count)
    ]
    sources = [rng.pick(haplotypes) for _ in range(rng.between(1, 6))] + [contigs[names[0]]] * rng.between(
        0, 1
    )
    draw = rng.pick([short_reads, short_reads, long_reads, None])
    templates = draw(rng, Sequencer(rng, sources)) if draw else deep_reads(rng, sources)
    try:
        records, result = map_and_check(rng, folder, contigs, templates, [panel])
    except mapper.SeedmapError as error:
        assert "no allele can be used" in str(error)
        return Result()
    result.counts["known"] = sum(record.has_tag("YH") for record in records)
    reference = mapper.open_index(folder / "ref.fa")._data.reference
    is_exact = (
        style == "phased" and count < 64 and not may_overlap and set("".join(contigs.values())) <= set("ACGT")
    )
    result.faults += panel_faults(reference, haplotypes if is_exact else None)
    if draw is not long_reads:
        result.faults += whole_job_faults(rng, folder, records, contigs)
    return result


def _sites(rng: Rng, name: str, contig: str, haplotypes: int, may_overlap: bool) -> list[Site]:
    sites, longest = [], rng.pick([1, 5, 40, 600, 6000])
    places = sorted(set(_places(rng, len(contig))))
    for at, following in pairwise([*places, len(contig) + 1]):
        ref = contig[at : at + (rng.log_between(1, longest) if rng.chance(0.3) else 1)]
        ref = ref if may_overlap else ref[: max(following - at - 1, 0)]
        for _ in range(rng.pick([1, 1, 1, 2]) if may_overlap else int(bool(ref))):
            alts = [_allele(rng, contig, at, ref, longest) for _ in range(rng.pick([1, 1, 1, 3]))]
            share = rng.pick([0.1, 0.5, 1])
            calls = tuple(rng.between(1, len(alts)) * rng.chance(share) for _ in range(haplotypes))
            sites.append(Site(name, at, (ref, *alts), calls))
    return sites


def _places(rng: Rng, length: int) -> Iterator[int]:
    """In clusters, some of which reach an end of the contig."""
    for _ in range(rng.log_between(1, length // 300 + 2)):
        spacing, count = rng.pick([2, 10, 50, 400]), rng.log_between(1, 100)
        at, direction = rng.pick([(0, 1), (length - 1, -1), *[(rng.between(0, length - 1), 1)] * 6])
        while count and 0 <= at < length:
            yield at
            at, count = at + direction * rng.between(1, spacing), count - 1


def _allele(rng: Rng, contig: str, at: int, ref: str, longest: int) -> str:
    size, old = rng.log_between(1, longest), resolve(rng, ref)
    inserted = rng.pick([dna(rng, size), contig[at + 1 : at + 1 + size], window(rng, contig, size)])
    changes = [dna(rng, 1)] * 3 + [old[0], old[-1], old[0] + inserted, inserted + old, dna(rng, size)]
    return resolve(rng, rng.pick([*changes, diverge(rng, old, 0.1), reverse_complement(old)])) or "A"
