"""What a user can change about how reads are placed, with the defaults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from mapper.data.adapter_limits import MAX_ADAPTER, MAX_GIVEN, MIN_ADAPTER
from seedmap_runtime.errors import SeedmapError

MAX_BAND = 1000
MAX_INSERT = 30_000


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Costs are in Phred units: 10 means ten times less likely. None means learned from the reads."""

    end_to_end: bool = False  # no clips and no split reads
    min_score: int = 0  # alignments with a lower AS are not reported
    insert_size: tuple[float, ...] | None = None  # mean, and optionally deviation, largest and smallest
    rescue: bool = True  # look for a read near its mate
    pairing: bool = True  # let a read's mate influence where it is placed
    all_alignments: bool = False  # report every placement that was found, not only near-equal ones
    five_prime_primary: bool = False  # of a split read's parts, the first sequenced is primary
    keep_supplementary_mapq: bool = False  # do not cap it at the primary's
    clip_adapters: bool = True  # and poly-G tails; `end_to_end` turns it off too
    adapters: Sequence[str] = ()  # besides those that are known or learned

    divergence: float | None = None  # the share of the sample's bases that differ from the reference
    gap_open: float | None = None  # the cost of a one-base gap
    gap_extend: float = 3.0  # for each further base of a short gap
    clip: float = 30.0  # for each clipped end
    band: int = 56  # the longest gap that is looked for where no seed shows it
    x_drop: float = 150.0  # an extension stops when its score falls this far below its best
    ignore_qualities: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "adapters", _checked_adapters(self.adapters))
        if self.adapters and (self.end_to_end or not self.clip_adapters):
            raise SeedmapError("an adapter is given, but --no-adapters or --end-to-end allows no clip for it")
        _require("min_score", self.min_score, 0, 1 << 30)
        _require("divergence", self.divergence, 0, 0.3)
        _require("gap_open", self.gap_open, 5, 500)
        _require("gap_extend", self.gap_extend, 0.5, 50)
        _require("clip", self.clip, 0, 2000)
        _require("band", self.band, 1, MAX_BAND)
        _require("x_drop", self.x_drop, 10, 2000)
        if self.insert_size is not None:
            if not 1 <= len(self.insert_size) <= 4:
                raise SeedmapError(
                    "insert_size takes a mean, then optionally a deviation, largest and smallest"
                )
            for value in self.insert_size:
                _require("insert_size", value, 0, MAX_INSERT)


def _checked_adapters(given: str | Sequence[str]) -> tuple[str, ...]:
    """Each in upper case, up to any N, which stands for a sample's index."""
    adapters = []
    for text in [given] if isinstance(given, str) else given:
        bases = text.strip().upper().replace("U", "T").partition("N")[0]
        if set(text.strip().upper()) - set("ACGTUN") or len(bases) < MIN_ADAPTER:
            raise SeedmapError(
                f"an adapter must start with {MIN_ADAPTER} or more of A, C, G and T, unlike {text!r:.60}"
            )
        adapters.append(bases[:MAX_ADAPTER])
    if len(set(adapters)) > MAX_GIVEN:
        raise SeedmapError(f"at most {MAX_GIVEN} adapters can be given, not {len(set(adapters))}")
    return tuple(dict.fromkeys(adapters))


def _require(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not (math.isfinite(value) and low <= value <= high):
        raise SeedmapError(f"{name} must lie between {low} and {high}, not {value}")
