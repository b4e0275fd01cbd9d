"""CRAM with every kind of reference, and with what it cannot hold as written."""

import bz2
import gzip
import lzma
import re
import textwrap

import pysam
import pytest

import mapper
from mapper.io.bam import bgzf
from tests.mixtures import Sample, link, random_bases, read_records, seeded

PLAIN = random_bases(seeded(1), 1500)
READS = {f"r{start}": PLAIN[start : start + 100] for start in range(0, 1400, 70)}


def masked(bases):
    return PLAIN[:530] + bases + PLAIN[530 + len(bases) :]


def fasta(text, end="\n"):
    return f">c{end}{end.join(textwrap.wrap(text, 60, break_on_hyphens=False))}{end}".encode()


def one_line(text):
    return f">c\n{text}\n".encode()


# A contig's text, the file that holds it, and whether samtools can decode with that file once it is unpacked.
REFERENCES = {
    "x in gzip": (masked("XXxRYn"), lambda text: gzip.compress(fasta(text)), True),
    "u in xz": (PLAIN.replace("T", "u"), lambda text: lzma.compress(fasta(text, "\r\n")), True),
    "x in bgzip": (masked("X"), lambda text: bgzf.compress(fasta(text), 1) + bgzf.END_MARKER, True),
    "gaps": (masked("..-"), fasta, False),
    "blanks": (PLAIN, lambda text: fasta(re.sub("(.{10})", r"\1_", text)).replace(b"_", b" "), False),
    "ragged": (masked("X"), lambda text: bz2.compress(f">c\n{text[:9]}\n;x\n{text[9:]}".encode()), False),
    "utf-16": (masked("X"), lambda text: fasta(text).decode().encode("utf-16"), False),
}


@pytest.fixture
def reads(tmp_path):
    (tmp_path / "reads.fa").write_text("".join(f">{name}\n{bases}\n" for name, bases in READS.items()))
    return tmp_path / "reads.fa"


def bases_in(path, reference=None):
    return {record.query_name: record.get_forward_sequence() for record in read_records(path, reference)}


@pytest.mark.parametrize("kind", REFERENCES)
def test_cram_is_written_and_read_whatever_the_reference_holds(kind, reads, tmp_path, caplog):
    text, save, is_usable = REFERENCES[kind]
    reference, clean, ours, theirs = (tmp_path / name for name in ("ref", "clean.fa", "a.cram", "b.cram"))
    reference.write_bytes(save(text))
    clean.write_bytes(one_line(text))
    mapper.map_files(reference, reads, ours, threads=1)
    assert ("holds all its bases" in caplog.text) != is_usable
    assert bases_in(ours, clean if is_usable else None) == READS
    pysam.view("-C", "-T", str(clean), "-o", str(theirs), str(ours), catch_stdout=False)
    clean.unlink()
    mapper.map_files(reference, theirs, tmp_path / "again.bam", threads=1)
    assert bases_in(tmp_path / "again.bam") == READS
    assert not list(tmp_path.glob("*.tmp"))


def test_every_command_reads_cram_with_a_compressed_reference(reads, tmp_path):
    reference, cram = tmp_path / "ref.fa.gz", tmp_path / "a.cram"
    reference.write_bytes(gzip.compress(fasta(masked("XU"))))
    mapper.map_files(reference, reads, cram, threads=1)
    mapper.realign_files(reference, cram, tmp_path / "b.bam", threads=1)
    assert bases_in(tmp_path / "b.bam") == READS
    (allele,) = mapper.count_alleles(reference, cram, "c:76-95", threads=1)
    assert (allele.sequence, allele.reads) == (PLAIN[75:95], 2)
    assert mapper.write_report(cram, tmp_path / "a.html", reference=reference)["a"]["summary"]["reads"] == 20


@pytest.mark.parametrize("text", [masked("NR"), masked("X")], ids=["exact", "inexact"])
def test_an_index_that_outlived_its_fasta_serves_for_cram(text, reads, tmp_path):
    (reference := tmp_path / "ref.fa").write_bytes(fasta(text))
    mapper.build_index(reference, threads=1)
    kept = reference.rename(tmp_path / "kept.fa")
    mapper.map_files(reference, reads, tmp_path / "a.cram", threads=1)
    mapper.map_files(reference, tmp_path / "a.cram", tmp_path / "b.bam", threads=1)
    assert bases_in(tmp_path / "a.cram", kept) == bases_in(tmp_path / "b.bam") == READS


def test_reads_are_never_decoded_with_other_bases_of_the_same_name(tmp_path):
    old, new = tmp_path / "old.fa", tmp_path / "new.fa"
    old.write_text("".join(f">{name}\n{bases}\n" for name, bases in READS.items()))
    new.write_text(old.read_text()[:-5] + "NNNN\n")
    mapper.map_files(old, old, tmp_path / "a.cram", threads=1)
    with pytest.raises(mapper.SeedmapError, match="another reference: its contig 'r1330' has other bases"):
        mapper.map_files(new, tmp_path / "a.cram", tmp_path / "b.bam", threads=1)


def test_a_path_cannot_add_fields_to_the_header(reads, tmp_path):
    (reference := tmp_path / "a\tXX:b\n@CO\tc.fa").write_bytes(fasta(PLAIN))
    mapper.map_files(reference, reads, tmp_path / "a.cram", threads=1)
    with pysam.AlignmentFile(tmp_path / "a.cram") as file:
        assert "XX" not in file.header["SQ"][0] and "CO" not in file.header


def test_eqx_gives_way_to_cram_with_a_warning(mapped, example, caplog):
    assert mapped(*example, "--eqx", "-t", 1, name="a.cram") == mapped(*example, "-t", 1, name="a.cram")
    assert "CRAM cannot hold = and X" in caplog.text


def test_tags_quote_cigars_as_cram_gives_them_back(tmp_path):
    sample = Sample(tmp_path, **{"1=;X,2": PLAIN})
    changed = PLAIN[400:409] + "N" + PLAIN[410:450] + PLAIN[452:502]
    link(
        sample.add("p", PLAIN[:60] + PLAIN[900:940], 0, "60=40S", flag=65),
        sample.add("p", PLAIN[900:940], 900, "60H15=25M", flag=65 + 2048),
        sample.add("p", changed, 400, "9=1X40=2D50=", flag=129),
    )
    mapper.realign_files(sample.reference, sample.write(), tmp_path / "a.cram", threads=1)
    first, second, part = read_records(tmp_path / "a.cram")
    assert first.get_tag("MC") == part.get_tag("MC") == second.cigarstring
    assert second.get_tag("MC") == first.cigarstring == "60M40S"
    assert (first.get_tag("SA"), part.get_tag("SA")) == (
        "1=;X,2,901,+,60S40M,60,0;",
        "1=;X,2,1,+,60M40S,60,0;",
    )
