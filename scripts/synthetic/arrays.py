"""Satellite arrays and duplications, and haplotypes that differ in their structure."""

import numpy as np
from numpy.typing import NDArray

from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import as_array, as_text, diverge, dna, either_strand, substitute

MONOMER = 171  # bases, as in alpha satellite
MONOMER_DIVERGENCE = 0.12  # from their ancestor, within a higher-order repeat
MAX_COPIED_UNITS = 6
MATCHED = 32  # bases that two copies must share for a crossover between them


def satellite_array(rng: Rng, size: int, unit: str, rate: float) -> str:
    """Grows by tandem copies of a few units, with changes at this rate. So neighbours share variants."""
    units = [unit]
    while len(units) * len(unit) < size:
        start = rng.between(0, len(units) - 1)
        copied = units[start : start + rng.between(1, MAX_COPIED_UNITS)]
        units[start:start] = [substitute(rng, one, rate) for one in copied]
    return "".join(units)[:size]


def higher_order_repeat(rng: Rng, monomers: int, length: int = MONOMER) -> str:
    ancestor = dna(rng, length)
    return "".join(diverge(rng, ancestor, MONOMER_DIVERGENCE) for _ in range(monomers))


def hard_genome(rng: Rng, size: int) -> dict[str, str]:
    """A third each of satellite arrays, of duplications, and of unique bases that teach the model."""
    third = size // 3
    arrays = [satellite_array(rng, third // 2, higher_order_repeat(rng, count), 0.001) for count in (4, 8)]
    ancestors = [dna(rng, third // 16) for _ in range(8)]
    copies = [diverge(rng, one, rng.pick([0.0005, 0.002, 0.005])) for one in ancestors * 2]
    return {
        "arrays": dna(rng, 5000).join(["", *arrays, ""]),
        **{f"copy{number}": either_strand(rng, copy) for number, copy in enumerate(copies)},
        "unique": dna(rng, third),
    }


def crossed_over(rng: Rng, bases: str, spacing: int) -> tuple[str, NDArray[np.int64]]:
    """A haplotype with a structural change in about so many bases, and the origin of each of its bases.

    Within a tandem array whole units are lost or doubled. Elsewhere some hundred bases are lost.
    """
    kept, start, at = [], 0, 0
    while (at := at + rng.between(spacing // 2, 3 * spacing // 2)) < len(bases) - spacing:
        again = bases.find(bases[at : at + MATCHED], at + MONOMER, at + spacing // 2)
        end = again if again > 0 else at + rng.between(100, 600)
        is_doubled = again > 0 and rng.chance(0.5)
        kept.append(np.arange(start, end if is_doubled else at))
        start, at = at if is_doubled else end, end
    origins = np.concatenate([*kept, np.arange(start, len(bases))])
    return as_text(as_array(bases)[origins]), origins
