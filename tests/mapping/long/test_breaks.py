"""Where a long read's alignment ends: at rearrangements, and as `band` and `x_drop` say."""

from itertools import pairwise

import pytest

from tests.world import World, changed, dna, flip, gaps, noisy, read


def spans(records):
    return sorted((record.reference_start, record.reference_end) for record in records)


def is_near(found, expected, slack=30):
    pairs = zip(found, expected, strict=True)
    return all(abs(a - b) <= slack for one, other in pairs for a, b in zip(one, other))


def test_a_long_chain_takes_no_impossible_link(plain_world, rng):
    """Each block covers more bases than the longest link could cost."""
    genome = plain_world.contigs["one"]
    blocks = [(0, 60_000), (60_000, 120_000), (120_000, 180_000)]
    first, second, third = (genome[start:end] for start, end in blocks)
    records = plain_world.map([read(second + first + dna(rng, 30_000) + third, quality=None)])
    assert is_near(spans(records), blocks) and not any(gaps(record, 20) for record in records)


def test_a_repeat_at_the_start_of_a_part_hangs_no_deletion(tmp_path, rng):
    """The chain runs through the first copy of the element, but the alignment breaks just before it."""
    a, b, c, d, element = (dna(rng, size) for size in (3000, 3000, 6000, 9000, 1500))
    world = World(tmp_path, {"c": a + b + element + c + element + d})
    records = world.map([read(a + dna(rng, 3000) + element + d)])
    assert is_near(spans(records), [(0, 3000), (13_500, 24_000)])
    assert not any(gaps(record, 20) for record in records)


@pytest.mark.parametrize("sizes", [(4000, 1000, 3000), (4000, 3000, 1000), (1000, 4000, 2000)])
@pytest.mark.parametrize("errors", [(0, 0), (0.02, 0.03)])
def test_the_parts_of_an_inversion_do_not_overlap(plain_world, rng, sizes, errors):
    genome, reads = plain_world.contigs["one"], []
    for at in range(10_000, 90_000, 8000):
        start, end = at + sizes[0], at + sizes[0] + sizes[1]
        bases = noisy(rng, genome[at:start] + flip(genome[start:end]) + genome[end:][: sizes[2]], *errors)
        reads.append(read(flip(bases) if at % 16_000 == 2000 else bases, str(at), None))
    records = plain_world.map(reads)
    for name, _, _ in reads:
        parts = spans(record for record in records if record.query_name == name)
        assert len(parts) == 3 and all(0 <= after[0] - before[1] < 60 for before, after in pairwise(parts))


@pytest.mark.parametrize("sizes", [(6000, 1500, 3000), (6000, 4000, 1000)])
def test_an_inverted_repeat_is_aligned_once(tmp_path, rng, sizes):
    (left, middle, right), repeat = (dna(rng, size) for size in sizes), dna(rng, 300)
    world = World(tmp_path, {"c": left + repeat + middle + flip(repeat) + right})
    parts = spans(world.map([read(left + repeat + flip(middle) + flip(repeat) + right)]))
    assert len(parts) == 3 and all(0 <= after[0] - before[1] < 30 for before, after in pairwise(parts))


def test_a_read_that_folds_back_keeps_both_parts_whole(plain_world):
    genome = plain_world.contigs["one"]
    records = plain_world.map([read(genome[1000:6000] + flip(genome[5000:9000]))])
    assert is_near(spans(records), [(1000, 6000), (5000, 9000)])


@pytest.mark.parametrize(
    ("patch", "x_drop", "parts"), [(60, 20, 2), (60, 150, 1), (900, 150, 2), (900, 1000, 1)]
)
def test_x_drop_says_how_long_an_unrelated_patch_may_be(plain_world, rng, patch, x_drop, parts):
    genome = plain_world.contigs["one"]
    bases = genome[1000:4000] + dna(rng, patch) + genome[4000 + patch : 8000]
    records = plain_world.map([read(bases)], x_drop=x_drop)
    assert len(records) == parts and is_near([(spans(records)[0][0], spans(records)[-1][1])], [(1000, 8000)])


def without_seeds(bases):
    return changed(bases, *range(4, len(bases), 10))


@pytest.mark.parametrize(
    ("size", "band", "is_found"), [(40, 10, False), (40, 56, True), (200, 56, False), (200, 300, True)]
)
def test_band_says_how_long_a_gap_is_found_without_seeds(plain_world, size, band, is_found):
    genome = plain_world.contigs["one"]
    record = plain_world.primaries(
        [read(genome[1000:9000] + without_seeds(genome[9000 + size :][:250]))], band=band
    )[0]
    assert [gap[1:] for gap in gaps(record, 20)] == [("D", size)] * is_found
