"""Bases that the YG tag says are not genome."""

from array import array

import pytest

from tests.mixtures import Haplotype, Sample, gaps_of, random_bases, seeded

AT = 1000
REFERENCE = random_bases(seeded(1), AT - 1) + "GTCATTGCAACTAGGATCCGA" + random_bases(seeded(2), 1000)
DELETED = Haplotype(REFERENCE, ((AT, 9, ""),))
REVERSE = 0x10


def genome(start, end):
    return [("YG", array("B", [start, end]))]


@pytest.fixture
def sample(tmp_path):
    return Sample(tmp_path, one=REFERENCE)


@pytest.mark.parametrize("primer", [24, 25])
def test_a_read_is_realigned_only_as_far_as_its_genome_goes(sample, realign, primer):
    for number in range(10):
        sample.add(str(number), DELETED.bases[AT - 75 : AT + 75], AT - 75, "75M9D75M")
    bases, cigar = DELETED.bases[AT - 40 : AT + 110], "40S100M10S"
    sample.add("plain", bases, AT + 9, cigar)
    sample.add("forward", bases, AT + 9, cigar, tags=genome(primer, 140))
    sample.add("reverse", bases, AT + 9, cigar, REVERSE, tags=genome(10, 150 - primer))
    sample.add("hard", bases[5:], AT + 9, "5H35S100M10S", tags=genome(primer, 140))
    sample.add("beyond", bases, AT + 9, cigar, tags=genome(40, 140))
    after, rest = realign(sample), f"{40 - primer}M9D100M10S"
    assert after["plain"].cigarstring == "40M9D100M10S"
    assert after["forward"].cigarstring == after["reverse"].cigarstring == f"{primer}S{rest}"
    assert after["hard"].cigarstring == f"5H{primer - 5}S{rest}"
    assert not after["beyond"].has_tag("OA")


@pytest.mark.parametrize("is_trimmed", [False, True])
def test_they_are_no_evidence_of_a_gap(sample, realign, is_trimmed):
    for number in range(10):
        tags = genome(0, 110) if is_trimmed else []
        sample.add(str(number), DELETED.bases[AT - 110 : AT + 40], AT - 110, "110M40S", tags=tags)
    sample.add("short", DELETED.bases[AT - 144 : AT + 6], AT - 144, "150M")
    assert bool(gaps_of(realign(sample)["short"])) != is_trimmed


def test_a_rare_gap_beside_a_primer_stays(sample, realign):
    for number in range(300):
        sample.add(str(number), REFERENCE[AT - 75 : AT + 75], AT - 75, "150M")
    sample.add("left", DELETED.bases[AT - 25 : AT + 125], AT - 1, "24S1M9D125M", tags=genome(24, 150))
    sample.add("right", DELETED.bases[AT - 125 : AT + 25], AT - 125, "125M9D1M24S", tags=genome(0, 126))
    after = realign(sample)
    assert gaps_of(after["left"]) == gaps_of(after["right"]) == DELETED.gaps
