"""Learns from a mapped chunk which adapters its library has, be they known or not."""

from collections.abc import Sequence

import numpy as np

from index.bases import BASE_TO_ASCII
from mapper.data.adapter_limits import MAX_ADAPTER, MIN_ADAPTER
from mapper.data.adapters import ADAPTER_BASES, KNOWN_ADAPTERS, Adapters
from mapper.data.alignments import FIRST_ADAPTER, NONE, OVERLAP_ONLY, Alignments
from mapper.data.reads import SECOND, Reads
from mapper.model.constants import CONFIDENT_MAPQ, MAX_SHORT_READ

# All are judged.
MIN_READS, MIN_SHARE = 2, 0.0005  # with an adapter, for every read to be searched for it
MIN_TAIL_PAST_MATE = 3  # bases that tell which adapter it is, where the mate shows that there is one
MIN_TAIL = 16  # bases, for a tail to teach a new adapter
MIN_PLACES = 8  # where tails with the same first bases must lie, as all those of one junction are alike
MIN_TAIL_SHARE = 0.2  # of the tails that no adapter explains
AGREEMENT = 0.7  # among those tails, for a base to be part of their adapter
MAX_BASE_SHARE = 0.7  # of any one base, so that poly-A and poly-G are no adapters


def prior_adapters(given: Sequence[str]) -> Adapters:
    """Until something is learned, any of them may be in the library."""
    texts = [*given, *KNOWN_ADAPTERS]
    return Adapters.of(texts, [True] * len(texts))


def learn_adapters(given: Sequence[str], reads: Reads, placed: Alignments) -> Adapters:
    texts, trims = placed.adapters.texts(), placed.trims
    identifies_adapter = trims["tail"] >= np.where(trims["is_past_mate"], MIN_TAIL_PAST_MATE, MIN_ADAPTER)
    counts = np.bincount(trims["cause"][identifies_adapter], minlength=FIRST_ADAPTER + len(texts))
    least = max(MIN_READS, MIN_SHARE * len(trims))
    found = [text for text, count in zip(texts, counts[FIRST_ADAPTER:]) if count >= least]
    present = dict.fromkeys([*given, *found, *_new_adapters(reads, placed)])
    texts = list(present | dict.fromkeys(KNOWN_ADAPTERS))
    return Adapters.of(texts, [text in present for text in texts])


def _new_adapters(reads: Reads, placed: Alignments) -> list[str]:
    """One at most for each mate, from tails that only the overlap showed, and clips that map nowhere else."""
    numbers = np.flatnonzero((placed.primaries != NONE) & (reads.rows["length"] <= MAX_SHORT_READ))
    rows, trims, own = placed.rows[placed.primaries[numbers]], placed.trims[numbers], reads.rows[numbers]
    is_past_mate = trims["cause"] == OVERLAP_ONLY
    is_lone_clip = (trims["cause"] < OVERLAP_ONLY) & (rows["next"] == NONE) & (rows["mapq"] >= CONFIDENT_MAPQ)
    starts = np.where(is_past_mate, own["length"] - trims["tail"], rows["query_end"])
    teaches = (is_past_mate | is_lone_clip) & (own["length"] - starts >= MIN_TAIL)
    places = rows["contig"].astype(np.int64) << 32 | np.where(rows["reverse"], rows["start"], rows["end"])
    found = []
    for chosen in (teaches & (own["mate"] != SECOND), teaches & (own["mate"] == SECOND)):
        offsets = starts[chosen, None] + np.arange(MAX_ADAPTER)
        tails = np.where(
            offsets < own["length"][chosen, None], reads.bases[own["start"][chosen, None] + offsets], 0
        )
        found.append(_consensus(tails, places[chosen]))
    return [text for text in found if text]


def _consensus(tails: np.ndarray, places: np.ndarray) -> str:
    """Of the tails with the commonest first bases, or "". tails: (count, MAX_ADAPTER), 0 beyond a read."""
    prefixes = tails[:, :ADAPTER_BASES]
    is_complex = (
        np.max([np.mean(prefixes == 1 << code, axis=1) for code in range(4)], axis=0) <= MAX_BASE_SHARE
    )
    tails, places = tails[is_complex], places[is_complex]
    if len(tails) < MIN_PLACES:
        return ""
    keys = (tails[:, :ADAPTER_BASES].astype(np.int64) << 4 * np.arange(ADAPTER_BASES)).sum(axis=1)
    kinds, counts = np.unique(keys, return_counts=True)
    alike = keys == kinds[counts.argmax()]
    if counts.max() < MIN_TAIL_SHARE * len(tails) or len(set(places[alike].tolist())) < MIN_PLACES:
        return ""
    votes = np.array([np.count_nonzero(tails[alike] == 1 << code, axis=0) for code in range(4)])
    is_agreed = votes.max(axis=0) >= np.maximum(AGREEMENT * votes.sum(axis=0), MIN_PLACES / 2)
    bases = votes.argmax(axis=0)[: np.append(is_agreed, False).argmin()]
    if len(bases) < ADAPTER_BASES:
        return ""
    return BASE_TO_ASCII[1 << bases].tobytes().decode()
