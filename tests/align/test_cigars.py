import re

import numpy as np

from index.bases import letters_of
from index.jit import Bytes, Int64s, UInt32s, kernel
from mapper.align.cigars import describe, left_align

SPARE = "N" * 64


@kernel
def run(cigar: UInt32s, read: Bytes, reference: Bytes, md: Bytes, out: Int64s) -> None:
    out[0] = left_align(cigar, read, reference)
    out[1], out[2] = describe(cigar[: out[0]], read, reference, md)


def normalised(cigar, read, reference):
    words = np.array([int(n) << 4 | "MID".index(op) for n, op in re.findall(r"(\d+)(\D)", cigar)], np.uint32)
    md, out = np.zeros(4 * len(reference) + 20, np.uint8), np.zeros(3, np.int64)
    run(words, letters_of(read + SPARE), letters_of(reference + SPARE), md, out)
    return (
        "".join(f"{w >> 4}{'MID'[w & 15]}" for w in words[: out[0]]),
        md[: out[1]].tobytes().decode(),
        out[2],
    )


def test_gaps_move_to_the_left_of_their_repeat():
    assert normalised("6M2D2M", "GTCACAGT", "GTCACACAGT") == ("2M2D6M", "2^CA6", 2)
    assert normalised("5M1I1M", "GCAAAAT", "GCAAAT") == ("2M1I4M", "6", 1)


def test_a_gap_never_becomes_the_first_operation():
    assert normalised("3M1D1M", "AAAT", "AAAAT")[0] == "1M1D3M"


def test_gaps_that_meet_are_merged():
    assert normalised("3M1D2M1D1M", "GCAAAT", "GCAAAAAT") == ("2M2D4M", "2^AA4", 2)


def test_n_never_matches_and_other_letters_match_themselves():
    assert normalised("5M", "ANRGT", "ANRYT") == ("5M", "1N1Y1", 2)


def test_left_aligning_adds_no_edit_and_leaves_no_gap_that_could_move():
    rng = np.random.default_rng(0)
    for _ in range(500):
        read = reference = cigar = ""
        for block in range(rng.integers(2, 6)):
            if block:
                gap = "".join(rng.choice(list("AC"), rng.integers(1, 3)))
                kind = rng.choice(["I", "D"])
                read, reference = read + gap * int(kind == "I"), reference + gap * int(kind == "D")
                cigar += f"{len(gap)}{kind}"
            shared = "".join(rng.choice(list("AAAC"), rng.choice([1, 2, 5, 70])))
            read, reference, cigar = read + shared, reference + shared, f"{cigar}{len(shared)}M"
        result, md, edits = normalised(cigar, read, reference)
        assert edits == sum(map(int, re.findall(r"(\d+)[ID]", cigar)))
        assert not re.search(r"\d[AC]", md)
        i = j = run_length = 0
        for length, kind in ((int(n), op) for n, op in re.findall(r"(\d+)(\D)", result)):
            if kind != "M" and run_length > 1:
                assert (read[i + length - 1] if kind == "I" else reference[j + length - 1]) != read[i - 1]
            run_length = length * (kind == "M")
            i, j = i + length * (kind != "D"), j + length * (kind != "I")
        assert (i, j) == (len(read), len(reference))
