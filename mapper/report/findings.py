"""What looks wrong in a file's figures, in plain words."""

from collections.abc import Iterator

from mapper.data.adapters import commonest
from mapper.report.figures import HIGH_MAPQ, Figures, percent

MIN_JUDGED_READS = 100  # percentages of fewer reads are too noisy to judge
MAX_SHORT_MEAN_LENGTH = 500
MIN_JUDGED_QUALITY = 30
# Limits, in percent.
WRONG_REFERENCE_MAPPED = 50
LOW_MAPPED = 90
HIGH_EXCESS_MISMATCHES = 1.5
HIGH_ADAPTERS = 1
HIGH_DIMERS = 0.5
HIGH_CLIPPED = 10
LOW_PROPER = 80
HIGH_SPLIT = 5
HIGH_DUPLICATES = 30
LOW_CONFIDENT = 70
BAD_CYCLE = 5
BAD_CYCLE_FACTOR = 5  # times the median of the cycles around it
NEIGHBOUR_CYCLES = 5  # on each side
MAX_NAMED_AMPLICONS = 20  # the page's table has the rest


def findings_of(figures: Figures) -> list[dict[str, str]]:
    """Each has a `kind` for programs, and a `text` for people."""
    reads = figures["summary"]["reads"]
    if reads < MIN_JUDGED_READS:
        text = f"The file has {reads or 'no'} read{'s' * (reads != 1)}, too few to judge."
        return [{"kind": "few_reads", "text": text}]
    if (mapped := figures["summary"]["mapped_percent"]) < WRONG_REFERENCE_MAPPED:
        # The mapped reads are then mostly chance hits, so skip every check of how they align.
        cause = "This may be the wrong reference, or the sample may be mostly something else."
        found = [("wrong_reference", f"Only {mapped:.1f}% of reads are mapped. {cause}")]
        found += [*_adapters(figures), *_dropouts(figures)]
    else:
        checks = (_dropouts, _reference, _adapters, _clips, _library, _cycles)
        found = [finding for check in checks for finding in check(figures)]
    return [{"kind": kind, "text": text} for kind, text in found]


def _dropouts(figures: Figures) -> Iterator[tuple[str, str]]:
    amplicons = figures["amplicons"]
    if names := [row["name"] for row in amplicons if row["dropped_out"]]:
        more = f" and {len(names) - MAX_NAMED_AMPLICONS:,} more" * (len(names) > MAX_NAMED_AMPLICONS)
        fact = f"{len(names):,} of {len(amplicons):,} amplicons dropped out"
        cause = "Look for variants under their primers, or too little template."
        yield "dropouts", f"{fact}: {', '.join(names[:MAX_NAMED_AMPLICONS])}{more}. {cause}"


def _reference(figures: Figures) -> Iterator[tuple[str, str]]:
    summary = figures["summary"]
    mapped, confident = summary["mapped_percent"], summary["confident_percent"]
    if mapped < LOW_MAPPED:
        cause = "Look for contamination, adapter dimers, or sequence that the reference lacks."
        yield "unmapped", f"{100 - mapped:.1f}% of reads are unmapped. {cause}"
    if (unexplained := _excess_mismatch_percent(figures)) > HIGH_EXCESS_MISMATCHES:
        cause = "This may be the wrong reference, such as a related species, or the qualities are too high."
        fact = f"{unexplained:.1f}% of bases differ from the reference beyond what their qualities explain."
        yield "divergent", f"{fact} {cause}"
    if confident is not None and confident < LOW_CONFIDENT:
        cause = "The reads may be too short, or the reference may hold sequence twice, as ALT contigs do."
        yield "ambiguous", f"{100 - confident:.1f}% of mapped reads have MAPQ below {HIGH_MAPQ}. {cause}"


def _excess_mismatch_percent(figures: Figures) -> float:
    """Mismatches beyond those that qualities predict, among high-quality bases if there are any.

    Without qualities, all mismatches of short reads count, and none of long reads, which may be noisy.
    """
    rows, summary = figures["qualities"], figures["summary"]
    if not rows:
        return (summary["mismatch_percent"] or 0) if _is_short(figures) else 0
    good = [row for row in rows if row[0] >= MIN_JUDGED_QUALITY] or rows
    excess = sum(mismatches - bases * 10 ** (-quality / 10) for quality, bases, mismatches in good)
    return percent(excess, sum(row[1] for row in good)) or 0


def _adapters(figures: Figures) -> Iterator[tuple[str, str]]:
    share, adapters = figures["summary"]["adapter_percent"], figures["adapters"]
    if share > HIGH_ADAPTERS:
        fact = f"{share:.1f}% of reads run into an adapter, mostly {commonest(adapters)}."
        are_clipped = 2 * figures["clipped_adapters"] > sum(adapters.values())
        advice = "It is soft-clipped, but longer inserts would give more bases."
        yield (
            "adapters",
            f"{fact} {advice if are_clipped else 'Trim it, or map with seedmap, which clips it.'}",
        )
    if (dimers := figures["summary"]["adapter_dimer_percent"]) > HIGH_DIMERS:
        cause = "The library had too little DNA, or needs another size selection."
        yield "adapter_dimers", f"{dimers:.1f}% of reads are adapter dimers, with no insert. {cause}"


def _clips(figures: Figures) -> Iterator[tuple[str, str]]:
    share = figures["summary"]["clipped_percent"]
    is_explained = figures["summary"]["adapter_percent"] > HIGH_ADAPTERS or figures["amplicons"]
    if _is_short(figures) and share > HIGH_CLIPPED and not is_explained:
        cause = "Look for primers, barcodes, an uncommon adapter, or poor read ends."
        yield "clipped", f"{share:.1f}% of the bases of mapped reads are clipped. {cause}"


def _library(figures: Figures) -> Iterator[tuple[str, str]]:
    split, duplicates = figures["summary"]["split_percent"], figures["summary"]["duplicate_percent"]
    # Count mapped reads only: unmapped ones have a finding of their own.
    paired = _total(figures, "with itself and mate mapped") + _total(figures, "singletons")
    if (
        paired >= MIN_JUDGED_READS
        and (proper := 100 * _total(figures, "properly paired") / paired) < LOW_PROPER
    ):
        cause = "The two files may be out of step, or this is no ordinary paired-end library."
        yield "improper", f"Only {proper:.1f}% of mapped, paired reads are in proper pairs. {cause}"
    if _is_short(figures) and split > HIGH_SPLIT:
        cause = "The library may hold chimeras, as after whole-genome amplification, or be RNA or Hi-C."
        yield (
            "split",
            f"{split:.1f}% of reads are split. {cause} A circular contig's origin splits reads too.",
        )
    if duplicates > HIGH_DUPLICATES:
        cause = "That is normal for amplicons. Otherwise the library had too few molecules for this depth."
        yield "duplicates", f"{duplicates:.1f}% of reads are duplicates. {cause}"


def _total(figures: Figures, name: str) -> int:
    return sum(counts[name] for counts in figures["flagstat"].values())


def _cycles(figures: Figures) -> Iterator[tuple[str, str]]:
    is_judged = _is_short(figures) and not figures["amplicons"]  # there every variant has a cycle of its own
    for mate, cycles in figures["cycles"].items() if is_judged else ():
        counts = zip(cycles["mismatches"], cycles["compared"])
        rates = [100 * wrong / bases if bases >= MIN_JUDGED_READS else 0 for wrong, bases in counts]
        if bad := [at for at in range(len(rates)) if _is_spike(rates, at)]:
            worst = max(bad, key=rates.__getitem__)
            fact = f"Cycle {worst + 1} of {mate.replace('_', ' ')} has {rates[worst]:.1f}% mismatches"
            cause = "The sequencer may have faltered there. In amplicons, a variant looks the same."
            yield "bad_cycle", f"{fact}, far more than its neighbours. {cause}"


def _is_spike(rates: list[float], at: int) -> bool:
    around = sorted(rates[max(at - NEIGHBOUR_CYCLES, 0) : at + NEIGHBOUR_CYCLES + 1])
    return rates[at] > max(BAD_CYCLE, BAD_CYCLE_FACTOR * around[len(around) // 2])


def _is_short(figures: Figures) -> bool:
    return 0 < (figures["summary"]["read_length"] or 0) <= MAX_SHORT_MEAN_LENGTH
