"""Random options and seed patterns, out to the ends of their ranges."""

from typing import Any

from mapper import Options
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna

CHOICES: dict[str, list[Any]] = {
    "end_to_end": [True],
    "min_score": [1, 30, 100, 5000],
    "insert_size": [(0,), (300,), (400, 0), (400, 50), (500, 100, 2000, 100), (30_000, 5000)],
    "rescue": [False],
    "pairing": [False],
    "all_alignments": [True],
    "five_prime_primary": [True],
    "keep_supplementary_mapq": [True],
    "divergence": [0, 0.001, 0.05, 0.3],
    "gap_open": [5, 20, 60, 500],
    "gap_extend": [0.5, 1, 10, 50],
    "clip": [0, 5, 100, 2000],
    "band": [1, 8, 31, 200, 1000],
    "x_drop": [10, 50, 500, 2000],
    "ignore_qualities": [True],
    "ignore_alt": [True],
    "soft_clip_supplementary": [True],
    "splits_as_secondary": [True],
    "eqx": [True],
    "clip_adapters": [False],
}


def random_options(rng: Rng) -> Options:
    share = rng.pick([0, 0.1, 0.1, 0.4])
    chosen = {name: rng.pick(values) for name, values in CHOICES.items() if rng.chance(share)}
    if rng.chance(0.15):
        chosen["circular"] = ("all",)
    if rng.chance(share) and not {"end_to_end", "clip_adapters"} & chosen.keys():
        chosen["adapters"] = [dna(rng, rng.between(10, 40)), rng.pick(["A" * 10, "AC" * 8])]
    return Options(interleaved=True, **chosen)


def random_pattern(rng: Rng) -> str | None:
    """None is the default pattern."""
    if rng.chance(0.7):
        return None
    span = rng.between(10, 32)
    half = "1" + "".join(rng.pick("1110") for _ in range(span // 2 - 1))
    spaced = half + "1" * (span % 2) + half[::-1]
    return spaced if spaced.count("1") >= 10 and rng.chance(0.6) else "1" * span
