"""The model, and how it is learned from reads that were placed with confidence."""

import math
from typing import NamedTuple

import numpy as np

from index.bases import complement, is_plain
from index.genome import Genome, fetch
from index.jit import Bundle, Bytes, Counter, Int64s, inline, kernel, routine
from mapper.align.cigars import DELETION, INSERTION, MATCH, kind_of, length_of
from mapper.alignments import NONE, Alignment, Alignments
from mapper.inserts import ENOUGH_PAIRS, Inserts, learn_inserts, prior_inserts, stated_inserts
from mapper.reads import FIRST, MAX_QUALITY, Read, Reads
from mapper.scoring import ERROR_UNIT, GRADES, LONG_PRIOR, UNGRADED, Rates, Scores, make_scores, stated_errors
from mapper.settings import Settings
from mapper.stages.queries import is_graded
from mapper.stages.report import NO_SIZE, pair_size
from mapper.stages.state import LONG_READ

CONFIDENT = 20  # MAPQ
PRIOR_BASES = 5000  # what the prior is worth
GOOD_QUALITY = 28  # from here up, differences are mostly the sample's own
MAX_DIVERGENCE = 0.2
WINDOW = 4096
# The model no longer fits when a rate is off by this factor, or this many more pairs are not proper.
DRIFT_FACTOR = 2.0
DRIFT_PAIRS = 0.005


class Tally(Bundle):
    """Of one class of reads."""

    bases: Int64s  # (GRADES,)
    mismatches: Int64s  # (GRADES,)
    gaps: Counter = 0


class Evidence(Bundle):
    short: Tally
    long: Tally
    sizes: Int64s  # (reads,)
    window: Bytes
    ignore_qualities: bool
    size_count: Counter = 0


class Model(NamedTuple):
    short_rates: Rates
    long_rates: Rates
    short_scores: Scores
    long_scores: Scores
    inserts: Inserts
    stray_share: float  # of the pairs that `inserts` was learned from, those that it does not call proper
    learned: bool


def prior_model(settings: Settings) -> Model:
    inserts = stated_inserts(*settings.insert_size) if settings.insert_size else prior_inserts()
    scores = make_scores(Rates(), settings), make_scores(LONG_PRIOR, settings)
    return Model(Rates(), LONG_PRIOR, *scores, inserts, 0.0, learned=False)


def gather(genome: Genome, reads: Reads, placed: Alignments, settings: Settings, stride: int) -> Evidence:
    """Every pair's size, and the differences of one read in `stride`."""
    short, long = (Tally(*np.zeros((2, GRADES), np.int64)) for _ in range(2))
    sizes, window = np.empty(len(reads.rows), np.int64), np.empty(WINDOW + 64, np.uint8)
    evidence = Evidence(short, long, sizes, window, settings.ignore_qualities)
    tally_reads(genome, reads, placed, stride, evidence)
    return evidence


def learn(model: Model, evidence: Evidence, settings: Settings) -> Model:
    """What the evidence says nothing about stays as it is in `model`."""
    short, long = (
        _learn_rates(model.short_rates, evidence.short),
        _learn_rates(model.long_rates, evidence.long),
    )
    sizes, inserts, stray_share = evidence.sizes[: evidence.size_count], model.inserts, model.stray_share
    if not settings.insert_size and (len(sizes) >= ENOUGH_PAIRS or not model.learned):
        inserts = learn_inserts(sizes)
        stray_share = _stray_share(inserts, sizes)
    scores = make_scores(short, settings), make_scores(long, settings)
    return Model(short, long, *scores, inserts, stray_share, learned=True)


def fits(model: Model, evidence: Evidence, settings: Settings) -> bool:
    if not model.learned:
        return False
    sizes = evidence.sizes[: evidence.size_count]
    if not settings.insert_size and len(sizes) >= ENOUGH_PAIRS:
        noise = 3 * math.sqrt(max(model.stray_share, 1 / len(sizes)) * 2 / len(sizes))
        if _stray_share(model.inserts, sizes) > model.stray_share + DRIFT_PAIRS + noise:
            return False
    if settings.divergence is not None:
        return True
    return _rates_fit(model.short_scores, evidence.short) and _rates_fit(model.long_scores, evidence.long)


def _stray_share(inserts: Inserts, sizes: Int64s) -> float:
    at = sizes - inserts.smallest
    return np.count_nonzero((at < 0) | (at >= len(inserts.bonus))) / max(len(sizes), 1)


def _rates_fit(scores: Scores, tally: Tally) -> bool:
    expected = int(tally.bases @ scores.errors) / ERROR_UNIT
    observed = int(tally.mismatches.sum()) + tally.gaps
    low, high = sorted((expected, observed))
    return high <= DRIFT_FACTOR * low + 5 * math.sqrt(high) + 5


def _learn_rates(prior: Rates, tally: Tally) -> Rates:
    bases, mismatches, stated = tally.bases[:UNGRADED], tally.mismatches[:UNGRADED], stated_errors()
    good, poor = slice(GOOD_QUALITY, None), slice(8, GOOD_QUALITY)  # the very worst are not estimates at all
    optimism, divergence = prior.optimism, prior.divergence
    for _ in range(3):
        # Each is learned where it is the main cause, given the other.
        basis = good if bases[good].sum() * 10 > bases.sum() else slice(8, None)
        excess = mismatches[basis].sum() - optimism * (bases[basis] * stated[basis]).sum()
        divergence = _blend(prior.divergence, excess, bases[basis].sum(), 0.001, MAX_DIVERGENCE)
        errors = mismatches[poor].sum() - divergence * bases[poor].sum()
        optimism = float(np.clip((errors + 50) / ((bases[poor] * stated[poor]).sum() + 50), 1, 10))
    excess = tally.mismatches[UNGRADED] - divergence * tally.bases[UNGRADED]
    ungraded = _blend(prior.ungraded_error, excess, tally.bases[UNGRADED], 0.001, MAX_DIVERGENCE)
    indels = _blend(prior.indels, tally.gaps, tally.bases.sum(), 0.0002, MAX_DIVERGENCE)
    return Rates(divergence, indels, optimism if bases.any() else prior.optimism, ungraded, prior.long_gap)


def _blend(prior: float, events: float, bases: int, low: float, high: float) -> float:
    return float(np.clip((events + prior * PRIOR_BASES) / (bases + PRIOR_BASES), low, high))


@kernel
def tally_reads(genome: Genome, reads: Reads, placed: Alignments, stride: int, evidence: Evidence) -> None:
    for number in range(len(reads.rows)):
        read = reads.rows[number]
        if not _is_confident(placed, number):
            continue
        row = placed.rows[placed.primaries[number]]
        if read.mate == FIRST and _is_confident(placed, number + 1):
            size = pair_size(row, placed.rows[placed.primaries[number + 1]])
            if size != NO_SIZE:
                evidence.sizes[evidence.size_count] = size
                evidence.size_count += 1
        if number % stride == 0 or read.length > LONG_READ:
            _tally_alignment(genome, reads, read, placed, row, evidence)


@inline
def _is_confident(placed: Alignments, number: int) -> bool:
    return placed.primaries[number] != NONE and placed.rows[placed.primaries[number]].mapq >= CONFIDENT


@routine
def _tally_alignment(
    genome: Genome, reads: Reads, read: Read, placed: Alignments, row: Alignment, evidence: Evidence
) -> None:
    """Of a long read, the first WINDOW bases of the genome that it covers."""
    tally = evidence.long if read.length > LONG_READ else evidence.short
    graded = is_graded(reads, read) and not evidence.ignore_qualities
    start = genome.starts[row.contig] + row.start
    window = fetch(
        genome, row.contig, start, start + min(row.end - row.start, WINDOW), False, evidence.window
    )
    at, step = (read.start + row.query_end - 1, -1) if row.reverse else (read.start + row.query_start, 1)
    column = 0
    for number in range(row.cigar_start, row.cigar_start + row.cigar_length):
        kind, length = kind_of(placed.cigars[number]), length_of(placed.cigars[number])
        if column >= len(window):
            break
        if kind == MATCH:
            for offset in range(min(length, len(window) - column)):
                letter, theirs = reads.bases[at + step * offset], window[column + offset]
                if is_plain(letter) and is_plain(theirs):
                    grade = min(reads.qualities[at + step * offset], MAX_QUALITY) if graded else UNGRADED
                    tally.bases[grade] += 1
                    tally.mismatches[grade] += int(theirs != (complement(letter) if row.reverse else letter))
        tally.gaps += int(kind != MATCH)
        at, column = at + step * length * int(kind != DELETION), column + length * int(kind != INSERTION)
