"""Mates, supplementary records and the order of the file are updated when a read moves."""

import array

import pysam
import pytest

import mapper
from mapper.realign import realigner, tiles
from tests.mixtures import (
    Haplotype,
    Sample,
    assert_consistent,
    link,
    random_bases,
    read_records,
    seeded,
    sequence,
    shotgun,
)

AT = 1000
ONE, TWO = random_bases(seeded(1), 60_000), random_bases(seeded(2), 3000)
DELETION = Haplotype(ONE, ((AT, 20, ""),))
FIRST, SECOND = pysam.FPAIRED | pysam.FREAD1, pysam.FPAIRED | pysam.FREAD2


@pytest.fixture
def sample(tmp_path):
    sample = Sample(tmp_path, one=ONE, two=TWO)
    for read in shotgun(seeded(3), {DELETION: 1}, 60, AT, errors=0):
        sample.add_read(read)
    return sample


def add_mover(sample, name, flag=0, **settings):
    """A read whose first ten bases are clipped, and belong before the deletion."""
    return sample.add(name, DELETION.bases[AT - 10 : AT + 140], AT + 20, "10S140M", flag, **settings)


def test_mates_and_parts_follow_from_afar(sample, realign):
    link(add_mover(sample, "far", FIRST), sample.add("far", ONE[50_000:50_150], 50_000, "150M", SECOND | 16))
    link(
        add_mover(sample, "split", FIRST),
        sample.add("split", TWO[100:200] + ONE[:50], 100, "100M50S", SECOND, contig=1),
        sample.add("split", ONE[:50], 0, "100H50M", SECOND | pysam.FSUPPLEMENTARY),
        sample.add("split", ONE[500:650], 500, "150M", SECOND | pysam.FSECONDARY),
    )
    link(add_mover(sample, "lonely", FIRST), sample.add("lonely", "ACGT", AT + 20, None, SECOND | 4))
    link(add_mover(sample, "both", FIRST), add_mover(sample, "both", SECOND | 16))
    bases = DELETION.bases[AT - 10 : AT + 100] + TWO[2000:2040]
    link(
        sample.add("chimera", bases, AT + 20, "10S100M40S"),
        sample.add("chimera", bases[110:], 2000, "110H40M", pysam.FSUPPLEMENTARY, contig=1),
    )
    after = realign(sample)
    assert {after[name].cigarstring for name in ("far", "split", "lonely", "both")} == {"10M20D140M"}
    assert after["far"].template_length == 50_150 - (AT - 10)
    assert after["chimera"].cigarstring == "10M20D100M40S"


def test_tlen_is_right_where_five_prime_ends_part_or_pass_each_other(sample, realign):
    level = sample.add("level", ONE[AT + 20 : AT + 170], AT + 20, "150M", SECOND)
    link(add_mover(sample, "level", FIRST), level)
    bases = ONE[AT - 145 : AT - 100] + ONE[AT - 97 : AT]
    first = add_mover(sample, "outward", FIRST)
    second = sample.add("outward", bases, AT - 145, "45M3D97M", SECOND | 16)
    link(first, second)
    first.template_length, second.template_length = -22, 22  # bwa counts both end bases
    after = realign(sample)
    assert (after["level"].template_length, after["outward"].template_length) == (30, 10)


def test_without_mc_tlen_shifts_unless_it_is_unknown(sample, tmp_path):
    for name, length in {"known": 1130, "unknown": 0}.items():
        pair = add_mover(sample, name, FIRST), sample.add(name, ONE[2000:2150], 2000, "150M", SECOND | 16)
        link(*pair)
        for record, sign in zip(pair, (1, -1)):
            record.set_tag("MC", None)
            record.template_length = sign * length
    mapper.realign_files(sample.reference, sample.write(), tmp_path / "out.bam")
    lengths = [(r.query_name, r.template_length) for r in read_records(tmp_path / "out.bam") if r.is_paired]
    assert sorted(lengths) == [("known", -1160), ("known", 1160), ("unknown", 0), ("unknown", 0)]


def test_other_tags_and_hard_clips_pass_through_and_oa_keeps_history(sample, realign):
    tags = [("MM", "C+m,1;"), ("ML", array.array("B", [7])), ("XF", 1.5), ("OA", "two,5,-,150M,3,;")]
    add_mover(sample, "tagged", 16, tags=tags)
    sample.add("hard", DELETION.bases[AT - 10 : AT + 140], AT + 20, "3H10S140=4H").set_tags([])
    after = realign(sample)
    assert after["tagged"].get_tag("OA") == f"two,5,-,150M,3,;one,{AT + 21},-,10S140M,60,0;"
    assert after["hard"].cigarstring == "3H10=20D140=4H"
    assert after["hard"].get_tag("OA") == f"one,{AT + 21},+,3H10S140=4H,60,;"


def test_reads_that_share_a_name_stay_apart(sample, tmp_path):
    add_mover(sample, "twin")
    sample.add("twin", ONE[AT + 20 : AT + 170], AT + 20, "150M")
    mapper.realign_files(sample.reference, sample.write(), tmp_path / "out.bam")
    twins = [r.cigarstring for r in read_records(tmp_path / "out.bam") if r.query_name == "twin"]
    assert twins == ["10M20D140M", "150M"]


def test_what_cannot_be_realigned_is_copied(sample, realign):
    long = "".join(ONE[at : at + 1] + "T" for at in range(40_000))
    others = [
        sample.add("long", long + "A", 0, "1M1I" * 40_000 + "1M", qualities=[], tags=[("MM", "C+m,1;")]),
        sample.add("spliced", ONE[900:950] + ONE[1100:1200], 900, "50M150N100M"),
        sample.add("same", "=" * 145 + "GGGGG", AT - 145, "150M"),
        sample.add("unplaced", "ACGT", -1, None, 4, contig=-1),
        sample.add("bare", "A" * 150, AT, "150M"),
    ]
    others[-1].query_sequence = None
    after = realign(sample)
    assert [after[record.query_name].to_string() for record in others] == [r.to_string() for r in others]


def test_records_depend_on_neither_threads_nor_tiles_nor_batches(tmp_path, monkeypatch):
    rng, sample = seeded(4), Sample(tmp_path, one=ONE)
    sizes = [rng.randint(1, 30) for _ in range(190)]
    edits = [
        (300 * n + 500, *rng.choice([(size, ""), (0, random_bases(rng, size))]))
        for n, size in enumerate(sizes)
    ]
    haplotypes = [Haplotype(ONE, tuple(edits)), Haplotype(ONE, tuple(edits[::3]))]
    for number in range(5000):
        haplotype, start = rng.choice(haplotypes), rng.randrange(58_000)
        first = sequence(rng, str(number), haplotype, start)
        second = sequence(rng, str(number), haplotype, start + rng.randrange(300))
        link(sample.add_read(first, flag=FIRST), sample.add_read(second, flag=SECOND | 16))
    source = sample.write()
    assert mapper.realign_files(sample.reference, source, tmp_path / "a.bam", threads=1)[0] > 1000
    assert_consistent(read_records(tmp_path / "a.bam"), sample.contigs, sample.records)
    monkeypatch.setattr(tiles, "TILE_BYTES", 1)
    monkeypatch.setattr(tiles, "MIN_TILE_BINS", 1)
    monkeypatch.setattr(realigner, "HELD_BYTES", 0)
    monkeypatch.setattr("mapper.postprocess.sorting.merge.MIN_BATCH_BYTES", 30_000)
    monkeypatch.setattr("mapper.io.bam.reader.BATCH_BYTES", 1)
    mapper.realign_files(sample.reference, source, tmp_path / "b.bam", threads=5, memory="1M")
    assert read_records(tmp_path / "a.bam") == read_records(tmp_path / "b.bam")


def test_random_alignments_stay_consistent(tmp_path, realign):
    """Low complexity, N, short contigs and CIGARs that no mapper would write."""
    rng = seeded(5)
    units = ["A", "CA", "N", "GGT", *(random_bases(rng, 9) for _ in range(8))]
    contigs = {f"c{n}": "".join(rng.choice(units) * rng.randint(1, 9) for _ in range(40)) for n in range(6)}
    sample = Sample(tmp_path, **contigs)
    for number in range(6000):
        contig = rng.randrange(6)
        text = contigs[f"c{contig}"]
        start = place = rng.randrange(len(text) - 30)
        bases, cigar = "", ""
        for kind in [*rng.choices("MMMIDS", k=rng.randint(1, 12)), "M"]:
            length = min(rng.choice([1, 2, 9, 30, 70]), len(text) - place)
            if length and not (kind == "S" and cigar):
                shift = rng.choice([0, 0, 0, 2, 9])
                bases += (text + "A" * 99)[place + shift :][: length * (kind != "D")]
                cigar, place = f"{cigar}{length}{kind}", place + length * (kind in "MD")
        if "M" in cigar:
            qualities = rng.choices([0, 10, 40, 93], k=len(bases))
            sample.add(str(number), bases, start, cigar, contig=contig, qualities=qualities)
    assert sum(record.has_tag("OA") for record in realign(sample).values()) > 500
