import pytest

from mapper.data.reads import CHUNK_BASES
from tests.world import World, changed, dna, flip, pair_from, read

ADAPTER = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC" * 3


def test_a_unique_mate_decides_among_copies(tmp_path, rng):
    repeat = dna(rng, 200)
    contigs = {f"c{n}": dna(rng, 600) + repeat + dna(rng, 100) for n in range(50)}
    world, pair = World(tmp_path, contigs), pair_from(contigs["c17"][400:750])
    records = world.map([pair])
    assert [(r.reference_name, r.mapping_quality, r.template_length, r.is_proper_pair) for r in records] == [
        ("c17", 60, 350, True),
        ("c17", 60, -350, True),
    ]
    assert world.map([pair], pairing=False)[1].mapping_quality == 0


def test_a_mate_without_an_intact_seed_is_rescued(plain_world):
    first, (name, bases, qualities) = pair_from(plain_world.contigs["one"][5000:5400])
    ruined = name, changed(bases, *range(10, 100, 22), *range(11, 100, 22), *range(21, 100, 22)), qualities
    rescued = plain_world.map([(first, ruined)])[1]
    assert rescued.is_proper_pair and 5300 <= rescued.reference_start < 5350
    assert plain_world.map([(first, ruined)], rescue=False)[1].is_unmapped


def library(rng, genome, kind, number):
    size = {
        "usual": lambda: rng.gauss(400, 60),
        "amplicon": lambda: 250,
        "cell-free": lambda: rng.gauss(167, 10) * rng.choices([1, 2, 3, 4], [85, 11, 3, 1])[0],
        "read-through": lambda: rng.uniform(40, 110),
        "outward": lambda: rng.gauss(4000, 500),
        "mixed orientations": lambda: rng.gauss(4000, 500) if number % 3 else rng.gauss(300, 40),
        "skewed": lambda: 100 + rng.lognormvariate(5.5, 0.6),
    }.get(kind, lambda: rng.gauss(400, 60))()
    start = 7000 if kind == "amplicon" else rng.randrange(190_000)
    fragment = genome[start : start + int(size)]
    fragment = flip(fragment) if number % 2 else fragment
    first, second = (fragment + ADAPTER)[:100], (flip(fragment) + ADAPTER[5:])[:100]
    if kind in ("outward", "mixed orientations") and size > 1000:
        first, second = flip(first), flip(second)
    quality = {"placeholder": "!", "constant": "5", "no qualities": None}.get(kind, "I")
    second = second[:36] if kind == "unequal" else second
    return read(first, f"p{number}", quality), read(second, f"p{number}", quality)


@pytest.mark.parametrize(
    "kind",
    [
        *("usual", "amplicon", "cell-free", "read-through", "outward", "mixed orientations", "skewed"),
        *("unequal", "placeholder", "constant", "no qualities"),
    ],
)
@pytest.mark.parametrize("count", [3, 2000])
def test_true_pairs_are_proper_in_any_library(plain_world, rng, kind, count):
    pairs = [library(rng, plain_world.contigs["one"], kind, number) for number in range(count)]
    records = plain_world.primaries(pairs)
    assert sum(record.is_proper_pair for record in records) >= 0.99 * len(records)


def test_a_first_lane_unlike_the_rest(plain_world, rng):
    genome, per_chunk = plain_world.contigs["one"], CHUNK_BASES // 200
    lanes = ["amplicon"] * (per_chunk * 3 // 2) + ["outward"] * per_chunk + ["usual"] * per_chunk
    records = plain_world.primaries([library(rng, genome, kind, n) for n, kind in enumerate(lanes)])
    assert sum(record.is_proper_pair for record in records) >= 0.995 * len(records)


def test_rearranged_pairs_are_not_proper(plain_world, rng):
    one, two = plain_world.contigs.values()
    odd = {
        "far": (one[1000:1100], flip(one[2400:2500])),
        "outward": (flip(one[1000:1100]), one[1300:1400]),
        "same strand": (one[1000:1100], one[1300:1400]),
        "two contigs": (one[1000:1100], flip(two[1300:1400])),
    }
    pairs = [library(rng, one, "usual", number) for number in range(500)]
    pairs += [(read(a, f"odd{n}"), read(b, f"odd{n}")) for n, (a, b) in enumerate(odd.values())]
    records = plain_world.map(pairs)[1000:]
    assert [(record.is_proper_pair, record.mapping_quality) for record in records] == [(False, 60)] * 8


def test_a_stated_insert_size_overrules_the_reads(plain_world):
    pairs = [pair_from(plain_world.contigs["one"][:size], f"p{size}") for size in (300, 430, 450)]
    records = plain_world.map(pairs, insert_size=(400, 10))
    assert [record.is_proper_pair for record in records[::2]] == [False, True, False]


def test_the_widest_stated_insert_size(plain_world, rng):
    first, second = pair_from(plain_world.contigs["one"][90_000:115_000])
    records = plain_world.map(
        [(first, second), (first, read(dna(rng, 100), "pair"))], insert_size=(30_000, 30_000)
    )
    assert [record.is_proper_pair for record in records] == [True, True, False, False]
