import gzip
import random
import struct

import pysam
import pytest

from mapper.data.alignments import PRIMARY, SECONDARY, SUPPLEMENTARY
from mapper.data.reads import FIRST, SECOND, SINGLE
from mapper.io.output import encoders
from tests.handmade import CONTIGS, GROUPS, Entry, Hit, encode, random_entries

COMPLEMENT = str.maketrans("ACGTRYKMBDHV", "TGCAYRMKVHDB")


@pytest.fixture
def written(tmp_path):
    def write(entries, **choices):
        (tmp_path / "out.bam").write_bytes(encode(entries, "bam", **choices))
        return read_back(tmp_path / "out.bam")

    return write


def read_back(path):
    with pysam.AlignmentFile(path) as file:
        return list(file)


def cigar_text(entry, hit, clip="S"):
    clips = [hit.query_start, len(entry.bases) - hit.query_end][:: -1 if hit.reverse else 1]
    before, after = (f"{length}{clip}" if length else "" for length in clips)
    return before + hit.cigar + after


def listed(entry, hits, form):
    return "".join(
        form.format(
            CONTIGS[h.contig].name, h.start + 1, "+-"[h.reverse], cigar_text(entry, h), h.mapq, h.edits
        )
        for h in hits
    )


@pytest.mark.parametrize("soft_clip", [False, True])
@pytest.mark.parametrize("all_alignments", [False, True])
def test_records_hold_what_was_given(written, soft_clip, all_alignments):
    entries = random_entries(random.Random(1), 400)
    records = iter(written(entries, soft_clip=soft_clip, all_alignments=all_alignments))
    for entry in entries:
        parts = [hit for hit in entry.hits if hit.role != SECONDARY]
        for hit in (entry.hits if all_alignments else parts) or [None]:
            record = next(records)
            bases, qualities = entry.bases, entry.qualities or []
            tags = {"RG": GROUPS[entry.read_group] if entry.read_group >= 0 else ""}
            if hit:
                whole = soft_clip or hit.role == PRIMARY
                kept = slice(None) if whole else slice(hit.query_start, hit.query_end)
                kept = slice(0) if hit.role == SECONDARY else kept
                bases, qualities = bases[kept], qualities[kept]
                if hit.reverse:
                    bases, qualities = bases.translate(COMPLEMENT)[::-1], qualities[::-1]
                assert (record.reference_id, record.reference_start) == (hit.contig, hit.start)
                assert record.cigarstring == cigar_text(entry, hit, "S" if whole else "H")
                assert record.mapping_quality == hit.mapq
                assert record.flag & 0x914 == [0, 0x800, 0x100][hit.role] | 0x10 * hit.reverse
                tags |= {"NM": hit.edits, "MD": hit.md, "AS": hit.score}
                if hit.role != SECONDARY:
                    others = [part for part in parts if part is not hit]
                    tags |= {
                        "XS": hit.suboptimal_score,
                        "SA": listed(entry, others, "{0},{1},{2},{3},{4},{5};"),
                    }
                if hit.role == PRIMARY and not all_alignments:
                    tags["XA"] = listed(entry, entry.hits[len(parts) :], "{0},{2}{1},{3},{5};")
            else:
                assert (record.flag & 0x916, record.mapping_quality, record.cigarstring) == (4, 0, None)
            assert record.query_name == entry.name
            assert record.flag & 0xC3 == {SINGLE: 0, FIRST: 0x41, SECOND: 0x81}[entry.mate] | 2 * entry.proper
            assert (record.query_sequence or "", list(record.query_qualities or [])) == (bases, qualities)
            own = {name: value for name, value in record.tags if name not in ("MC", "MQ", "ms")}
            assert own == {name: value for name, value in tags.items() if value != ""}
    assert next(records, None) is None


def test_mate_fields_are_those_that_samtools_fixmate_gives(written, tmp_path):
    def mate_fields(record):
        tags = [dict(record.tags).get(name) for name in ("MC", "MQ", "ms")]
        places = record.reference_id, record.pos, record.next_reference_id, record.next_reference_start
        return record.flag & ~2, places, record.tlen, tags[2:] if record.mate_is_unmapped else tags

    ours = written(random_entries(random.Random(2), 400))
    pysam.fixmate("-m", "-p", "-z", "off", str(tmp_path / "out.bam"), str(tmp_path / "fixed.bam"))
    theirs = read_back(tmp_path / "fixed.bam")
    assert [mate_fields(r) for r in ours if not r.is_supplementary] == [
        mate_fields(r) for r in theirs if not r.is_supplementary
    ]


def test_bins_and_padding_are_those_that_htslib_gives(written, tmp_path):
    records = written(random_entries(random.Random(3), 400))
    with pysam.AlignmentFile(tmp_path / "again.bam", "wb", header=records[0].header) as file:
        for record in records:
            file.write(pysam.AlignedSegment.fromstring(record.to_string(), record.header))
    ours, theirs = (gzip.decompress((tmp_path / name).read_bytes()) for name in ("out.bam", "again.bam"))
    at = ours.index(b"r0xx") - 36
    other = theirs.index(b"r0xx") - 36
    for record in records:
        untagged = 36 + len(record.qname) + 1 + 4 * len(record.cigar) + (3 * record.query_length + 1) // 2
        assert ours[at + 4 : at + untagged] == theirs[other + 4 : other + untagged]
        at += 4 + struct.unpack_from("<i", ours, at)[0]
        other += 4 + struct.unpack_from("<i", theirs, other)[0]


def split_read(**fields):
    return Entry("ACGT" * 25, [Hit("60M"), Hit("40M", 5000, query_start=60, role=SUPPLEMENTARY)], **fields)


def test_splits_can_be_flagged_secondary(written):
    _, part = written([split_read()], splits_as_secondary=True)
    assert (part.flag, part.cigarstring, part.query_length) == (0x100, "60H40M", 40)
    assert part.get_tag("SA") == "one,101,+,60M40S,60,0;"


@pytest.mark.parametrize("name", ["MM", "Mm"])
def test_every_record_of_a_read_with_modifications_keeps_all_bases(written, name):
    entry = split_read(tags=b"RXZMM\0" + name.encode() + b"ZC+m,20;\0MLBC\1\0\0\0\xf0")
    entry.hits.append(Hit("60M", 9000, role=SECONDARY, reverse=True))
    records = written([entry], all_alignments=True)
    assert [record.cigarstring for record in records] == ["60M40S", "60S40M", "40S60M"]
    assert {(r.get_forward_sequence(), r.get_tag(name)) for r in records} == {(entry.bases, "C+m,20;")}


@pytest.mark.parametrize("soft_clip", [False, True])
def test_original_qualities_are_turned_and_clipped_with_the_qualities(written, soft_clip):
    entries = [entry for entry in random_entries(random.Random(5), 100) if entry.qualities]
    for entry in entries:
        entry.mate, entry.tags = SINGLE, b"OQZ" + bytes(value + 33 for value in entry.qualities) + b"\0"
    records = written(entries, soft_clip=soft_clip, all_alignments=True)
    assert [dict(record.tags).get("OQ") for record in records] == [record.qual for record in records]


def test_a_reads_own_tags_never_double_ours(written):
    entry = Entry("ACGT", [Hit("4M")], tags=b"NMC\7RGZold\0BCZAC\0SAZstale\0")
    (kept,) = written([entry])
    assert kept.tags[4:] == [("RG", "old"), ("BC", "AC")]
    (replaced,) = written([entry], read_group=1)
    assert replaced.tags == [("MD", "0"), ("NM", 0), ("AS", 30), ("XS", 0), ("RG", "lane 2"), ("BC", "AC")]


@pytest.mark.parametrize(("count", "stored"), [(65_535, 65_535), (65_536, 2), (200_001, 2)])
def test_a_cigar_too_long_for_its_field_goes_into_the_cg_tag(written, tmp_path, count, stored):
    cigar = "1M1D" * ((count - 2) // 2) + "1M"
    bases, after = count // 2, count % 2
    hits = [Hit(cigar, query_start=5), Hit(cigar, query_start=5, role=SUPPLEMENTARY, reverse=True)]
    entry = Entry("A" * (5 + bases + after), hits)
    primary, part = written([entry])
    assert (primary.cigarstring, len(primary.cigar)) == (cigar_text(entry, hits[0]), count)
    assert part.cigarstring == cigar_text(entry, hits[1], "H")
    assert part.get_tag("SA") == f"one,101,+,5S{bases}M{bases - 1}D{'1S' * after},60,0;"
    raw = gzip.decompress((tmp_path / "out.bam").read_bytes())
    assert struct.unpack_from("<H", raw, raw.index(b"read\0") - 20) == (stored,)
    assert encode([entry], "sam").decode().splitlines()[-2:] == [primary.to_string(), part.to_string()]


def test_eqx_reaches_every_copy_of_a_cigar(written):
    hits = [Hit("10M2D5M3I12M", md="0A8C0^GT0A10C0G4"), Hit("10M", 900, 0, 30, role=SUPPLEMENTARY, md="10")]
    first, part, second = written([Entry("A" * 40, hits, mate=FIRST), Entry("", mate=SECOND)], eqx=True)
    assert first.cigarstring == second.get_tag("MC") == "1X8=1X2D1X4=3I6=2X4=10S"
    assert (part.cigarstring, part.get_tag("SA").split(",")[3]) == ("30H10=", first.cigarstring)


@pytest.mark.parametrize("format", ["bam", "sam", "paf"])
def test_a_buffer_that_is_too_small_grows(monkeypatch, format):
    entries = random_entries(random.Random(4), 20)
    expected = encode(entries, format)
    for size in range(1, 3000, 97):
        monkeypatch.setattr(encoders, "FIRST_BUFFER", size)
        assert encode(entries, format) == expected


@pytest.mark.parametrize("length", [255, 300, 70_000])
def test_the_genome_s_range_is_written_if_it_is_not_the_whole_read(written, length):
    hit = Hit(f"{length - 30}M", query_start=25, reverse=True)
    trims = [(25, 0), (0, 5), (25, 5)]
    entries = [Entry("A" * length, [hit], trim=trim) for trim in trims]
    *trimmed, dimer, whole = written(
        [*entries, Entry("A" * length, trim=(0, length)), Entry("A", [Hit("1M")])]
    )
    assert [list(record.get_tag("YG")) for record in trimmed] == [[a, length - b] for a, b in trims]
    assert list(dimer.get_tag("YG")) == [0, 0] and not whole.has_tag("YG")
