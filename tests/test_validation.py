"""The checker must pass right records, and name what is wrong with each broken one."""

import copy

import pysam
import pytest

import mapper
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna, reverse_complement
from scripts.validation.alignment import alignment_faults
from scripts.validation.mapping import mapping_faults
from scripts.validation.realignment import realignment_faults
from scripts.validation.sorting import sort_key
from tests.mixtures import Sample, edits_of, link

CONTIG = "GATTACAAAAGCNTGCATCC"


def aligned(bases, cigar, start=0, **tags):
    record = pysam.AlignedSegment()
    record.query_sequence, record.cigarstring, record.reference_start = bases, cigar, start
    record.set_tags(list(tags.items()))
    return record


@pytest.mark.parametrize(
    ("bases", "cigar", "start", "edits", "md", "fault"),
    [
        ("GATTAC", "6M", 0, 0, "6", None),
        ("TTGCNTG", "3H2S5M", 10, 1, "2N2", None),
        ("GATTACAAAGC", "6M1D5M", 0, 1, "6^A5", None),
        ("GATTACAAAAAGC", "6M1I6M", 0, 1, "12", None),
        ("GATTTAAAA", "4=1D1X4=", 0, 2, "4^A0C4", None),
        ("GATTAC", "6M", 0, 1, "6", "NM is wrong"),
        ("GATGAC", "6M", 0, 1, "3G2", "MD is wrong"),
        ("GATGAC", "2=1X3=", 0, 1, "3T2", "= or X is wrong"),
        ("GATTACAAAGC", "7M1D4M", 0, 1, "7^A4", "a gap is not left-aligned"),
        ("GATTACAAAAAGC", "7=1I5=", 0, 1, "12", "a gap is not left-aligned"),
        ("GATTGGCAAA", "4M2I1D4M", 0, 3, "4^A4", "an insertion lies beside a deletion"),
        ("CGATTA", "1I5M", 0, 1, "5", "CIGAR does not run from a match to a match"),
        ("GATTAC", "5M1D1S", 0, 1, "5^C0", "CIGAR does not run from a match to a match"),
        ("GATTAC", "2M1S3M", 0, 0, "5", "CIGAR does not run from a match to a match"),
        ("GATTAC", "3M3M", 0, 0, "6", "CIGAR has an empty or repeated operation"),
        ("GATTAC", "3M0D3M", 0, 0, "6", "CIGAR has an empty or repeated operation"),
        ("GATTAC", "5M", 0, 0, "5", "CIGAR and bases differ in length"),
        ("ATCCA", "5M", 16, 0, "5", "alignment leaves its contig"),
    ],
)
def test_an_alignment_is_held_against_its_contig(bases, cigar, start, edits, md, fault):
    found = alignment_faults(aligned(bases, cigar, start, NM=edits, MD=md), CONTIG)
    assert list(found) == ([fault] if fault else [])


@pytest.mark.parametrize(
    ("before", "gap", "after", "faults"),
    [
        (20, 5000, 20, []),
        (19, 5000, 500, ["a long gap hangs on a few bases"]),
        (500, 1000, 5, ["a long gap hangs on a few bases"]),
        (500, 200_000, 500, ["a gap is absurdly long"]),
    ],
)
def test_absurd_gaps_are_faults(before, gap, after, faults):
    contig = "A" * before + "C" * gap + "G" * after
    record = aligned("A" * before + "G" * after, f"{before}M{gap}D{after}M")
    record.set_tags(list(zip(("NM", "MD"), edits_of(record, contig))))
    assert list(alignment_faults(record, contig)) == faults


@pytest.fixture(scope="module")
def mapping(tmp_path_factory):
    """The records are a split read's two, its mate's, one with XA, and an unmapped one."""
    rng = Rng(1)
    one, two, copied = dna(rng, 5000), dna(rng, 5000), dna(rng, 200)
    contigs = {"one": one + copied, "two": two + copied}
    first, second = one[1000:1100] + two[2000:2060], reverse_complement(one[1300:1400])
    pair = ("pair", first, "I" * 159 + "5"), ("pair", second, "I" * 99 + "5")
    templates = [pair, ("twice", copied[50:150], None), ("none", dna(rng, 50), "I" * 50)]
    reference = write_reference(tmp_path_factory.mktemp("validation") / "ref.fa", contigs)
    return list(mapper.Mapper(reference).map_reads(templates, threads=1)), templates, contigs


def mapping_kinds(records, mapping, **options):
    return {fault.kind for fault in mapping_faults(records, *mapping[1:], mapper.Options(**options))}


def edited(records, number, name, change):
    """Copies, of which one has another value in a tag or an attribute."""
    records = list(map(copy.copy, records))
    record = records[number]
    if name.isupper():
        record.set_tag(name, change(record.get_tag(name)) if callable(change) else change)
    else:
        setattr(record, name, change(getattr(record, name)) if callable(change) else change)
    return records


def test_right_records_have_no_fault(mapping):
    assert [record.flag & 0x8C4 for record in mapping[0]] == [0x40, 0x840, 0x80, 0, 4]
    assert mapping_kinds(mapping[0], mapping) == set()


@pytest.mark.parametrize(
    ("number", "name", "change", "fault"),
    [
        (0, "SA", None, "SA disagrees with the other parts"),
        (1, "SA", lambda text: text.replace("+", "-"), "SA disagrees with the other parts"),
        (1, "mapping_quality", 7, "SA disagrees with the other parts"),
        (1, "is_supplementary", False, "a read does not start with its one primary record"),
        (1, "next_reference_start", 0, "next_reference_start disagrees with the mate"),
        (2, "MC", "160M", "MC disagrees with the mate"),
        (2, "MQ", 1, "MQ disagrees with the mate"),
        (2, "mate_is_reverse", True, "mate_is_reverse disagrees with the mate"),
        (2, "template_length", lambda length: -length, "template_length disagrees with the mate"),
        (2, "is_proper_pair", lambda proper: not proper, "the proper-pair flag is wrong"),
        (2, "is_paired", False, "mates are missing or wrongly flagged"),
        (2, "query_qualities", lambda qualities: qualities[::-1], "qualities differ from the read's"),
        (3, "query_sequence", reverse_complement, "bases differ from the read's"),
        (3, "cigarstring", "1H99M", "a primary record is hard-clipped"),
        (3, "reference_start", lambda start: start + 1, "NM is wrong"),
        (3, "mapping_quality", 61, "MAPQ is above its cap"),
        (3, "XA", lambda text: text.replace("+", "-"), "XA: NM is wrong"),
        (3, "XA", "one,+5150,100M,0;", "XA: alignment leaves its contig"),
        (4, "mapping_quality", 3, "an unmapped read has an alignment"),
    ],
)
def test_a_broken_record_is_found(mapping, number, name, change, fault):
    assert fault in mapping_kinds(edited(mapping[0], number, name, change), mapping)


@pytest.mark.parametrize(
    ("kept", "fault"),
    [
        ([0, 1, 2, 3], "reads are lost, added or out of order"),
        ([0, 1, 2, 4, 3], "reads are lost, added or out of order"),
        ([0, 1, 3, 4], "mates are missing or wrongly flagged"),
        ([0, 2, 3, 4], "SA disagrees with the other parts"),
        ([0, 1, 1, 2, 3, 4], "two records of a read have one alignment"),
        ([0, 1, 2, 3, 3, 4], "a read does not start with its one primary record"),
    ],
)
def test_lost_and_doubled_records_are_found(mapping, kept, fault):
    assert fault in mapping_kinds([mapping[0][number] for number in kept], mapping)


@pytest.mark.parametrize(
    "option", ["min_score", "eqx", "soft_clip_supplementary", "splits_as_secondary", "end_to_end"]
)
def test_records_that_ignore_an_option_are_found(mapping, option):
    kinds = mapping_kinds(mapping[0], mapping, **{option: 1000 if option == "min_score" else True})
    assert kinds and all(option in kind for kind in kinds)


def handmade(folder, cigar, tags=()):
    """A pair whose first read spans a deletion, and two single reads at one place."""
    contig = dna(Rng(2), 90) + "A" + "C" * 5 + dna(Rng(3), 400)
    sample = Sample(folder, c=contig)
    first = sample.add("pair", contig[20:91] + contig[96:106], 20, cigar, 0x41, tags=[*tags, ("MQ", 60)])
    link(first, sample.add("pair", contig[300:380], 300, "80M", 0x91, tags=[("MQ", 60)]))
    for name in "ab":
        sample.add(name, contig[200:250], 200, "50M")
    return sorted(sample.records, key=sort_key), sample.contigs


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (list, None),
        (lambda records: records[:-1], "realignment lost, added or changed a record"),
        (
            lambda records: edited(records, 1, "mapping_quality", 3),
            "realignment lost, added or changed a record",
        ),
        (lambda records: records[::-1], "realigned records are not sorted"),
        (
            lambda records: [records[at] for at in (0, 2, 1, 3)],
            "records that did not move changed their order",
        ),
        (lambda records: edited(records, 0, "OA", None), "an alignment changed without OA"),
        (lambda records: edited(records, 0, "OA", "c,21,+,81M,60,0;"), "OA is not the old alignment"),
        (lambda records: edited(records, 0, "NM", 0), "moved: NM is wrong"),
        (lambda records: edited(records, 3, "MC", "71M10S"), "MC disagrees with the mate"),
    ],
)
def test_realigned_records_are_held_against_the_old_ones(tmp_path, change, fault):
    before, contigs = handmade(tmp_path, "71M10S")
    after, _ = handmade(tmp_path, "71M5D10M", [("OA", "c,21,+,71M10S,60,0;")])
    kinds = [found.kind for found in realignment_faults(before, change(after), contigs)]
    assert fault in kinds if fault else not kinds
