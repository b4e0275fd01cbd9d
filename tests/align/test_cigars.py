import re

import numpy as np

from index.bases import encode_bases
from mapper.align.cigars import compute_md_nm, normalise_gaps
from seedmap_runtime.jit import Bytes, Int64s, UInt32s, kernel

SPARE = "N" * 64


@kernel
def run(
    cigar: UInt32s,
    source: UInt32s,
    read: Bytes,
    quality_indices: Bytes,
    reference: Bytes,
    md: Bytes,
    out: Int64s,
) -> None:
    out[0] = normalise_gaps(cigar, source, read, quality_indices, reference)
    out[1], out[2] = compute_md_nm(cigar[: out[0]], read, reference, md)


def normalised(cigar, read, reference, quality_indices=()):
    source = np.array([int(n) << 4 | "MID".index(op) for n, op in re.findall(r"(\d+)(\D)", cigar)], np.uint32)
    md, out = np.zeros(4 * len(reference) + 20, np.uint8), np.zeros(3, np.int64)
    words, quality_indices = np.zeros(2 * len(source), np.uint32), np.array(quality_indices, np.uint8)
    run(words, source, encode_bases(read + SPARE), quality_indices, encode_bases(reference + SPARE), md, out)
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


def test_a_gap_passes_a_mismatch_only_if_that_fits_no_worse():
    read, reference = "GGCTGG", "GGCACGG"
    assert normalised("4M1D2M", read, reference)[0] == "4M1D2M"
    assert normalised("4M1D2M", read, reference, [30] * 6)[0] == "3M1D3M"
    read = "GGCATGG"  # the gap could hide the good base or the poor one
    assert normalised("4M1I2M", read, "GGCCGG", [30, 30, 30, 5, 30, 30, 30])[0] == "4M1I2M"
    assert normalised("4M1I2M", read, "GGCCGG", [30, 30, 30, 25, 40, 30, 30])[0] == "3M1I3M"


def test_no_insertion_stays_beside_a_deletion():
    rng = np.random.default_rng(1)
    for _ in range(1000):
        kinds = ["M", *rng.choice(list("MID"), rng.integers(2, 9)), "M"]
        parts = [(int(rng.choice([1, 1, 2, 9])), kind) for kind in kinds]
        sizes = [sum(n for n, kind in parts if kind != skipped) for skipped in "DI"]
        read, reference = ("".join(rng.choice(list("AAC"), size)) for size in sizes)
        quality_indices = rng.choice([5, 30], len(read) * rng.integers(2))
        result = normalised("".join(f"{n}{kind}" for n, kind in parts), read, reference, quality_indices)[0]
        assert re.fullmatch(r"[1-9]\d*M([1-9]\d*[ID][1-9]\d*M)*", result)
        assert [sum(map(int, re.findall(rf"(\d+)[M{gap}]", result))) for gap in "ID"] == sizes


def test_n_never_matches_and_other_iupac_codes_match_themselves():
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
