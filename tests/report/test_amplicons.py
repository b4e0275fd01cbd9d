import pysam
import pytest

INSERTS = {"a": (100, 300), "b": (250, 450), "c": (400, 600), "ring": (900, 100)}


@pytest.fixture
def amplicons(figures, tmp_path):
    def amplicons(records):
        lines = ["@SQ SN:one LN:1000", *(f"@CO amplicon {n} one {a} {b} 1" for n, (a, b) in INSERTS.items())]
        lines += [
            f"r {flag} one {start + 1} 60 {cigar} = 1 {size} * *" for flag, start, cigar, size in records
        ]
        (tmp_path / "in.sam").write_text("\n".join([*lines, ""]).replace(" ", "\t"))
        return figures(tmp_path / "in.sam")

    return amplicons


def test_an_amplicon_has_the_depth_of_its_own_templates(amplicons):
    # Second mates lie wholly in the overlap with b. Primers, duplicates and deletions change nothing.
    pairs = [(99, 80, "120M", 220), (147, 260, "40M", -220), (83 | pysam.FDUP, 500, "45M10D45M", -200)]
    others = [(163, 400, "40M", 200), (0, 900, "100M", 0), (2048, 0, "100M", 0), (256, 300, "100M", 0)]
    found = amplicons((pairs + others) * 50)
    depths = {row["name"]: row["depth"] for row in found["amplicons"]}
    assert depths == {"a": 35, "b": 0, "c": 35, "ring": 50}
    assert "1 of 4 amplicons dropped out: b." in found["findings"][0]["text"]


@pytest.mark.parametrize(
    ("depths", "dropped"), [((4, 5, 1), []), ((900, 25, 19), ["c"]), ((0, 0, 3), ["a", "b"])]
)
def test_a_dropout_is_shallow_both_in_itself_and_beside_the_others(amplicons, depths, dropped):
    records = [(0, start, "200M", 0) for start, depth in zip((100, 250, 400), depths) for _ in range(depth)]
    assert [row["name"] for row in amplicons(records)["amplicons"] if row["dropped_out"]] == [
        *dropped,
        "ring",
    ]
