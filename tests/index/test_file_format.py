"""An index that a release wrote must always open. Never build those in `released/` again."""

import hashlib
import shutil
from pathlib import Path

import pysam
import pytest

import mapper
from mapper.io.samtools.reference import bases_of

RELEASED = Path(__file__).with_name("released")
CONTIGS = {entry.name: entry.sequence.upper() for entry in pysam.FastxFile(str(RELEASED / "ref.fa"))}


@pytest.mark.parametrize("has_fasta", [True, False])
def test_an_index_of_format_1_opens_and_maps(has_fasta, tmp_path):
    shutil.copy(RELEASED / "format-1.index", tmp_path / "ref.fa.smi")
    if has_fasta:
        shutil.copy(RELEASED / "ref.fa", tmp_path)
    index = mapper.verify_index(tmp_path / "ref.fa")
    assert index.contigs == {"first": 600, "second|2": 300, "third": 123}
    assert [bases_of(index._data.reference, at, 0, 600).decode() for at in range(3)] == list(CONTIGS.values())
    aligner = mapper.Mapper(tmp_path / "ref.fa")
    for line, (name, bases) in zip(aligner.header["SQ"], CONTIGS.items(), strict=True):
        (record,) = aligner.map_read(("r", bases[-100:], None))
        assert (record.reference_name, record.reference_start) == (name, len(bases) - 100)
        assert record.cigarstring == "100M" and line["M5"] == hashlib.md5(bases.encode()).hexdigest()


def test_an_index_of_format_2_opens_and_uses_its_panel(tmp_path):
    shutil.copy(RELEASED / "format-2.index", tmp_path / "ref.fa.smi")
    index = mapper.verify_index(shutil.copy(RELEASED / "ref.fa", tmp_path))
    assert index.panel.startswith("3 alleles of 1 sample from panel.vcf")
    bases, aligner = CONTIGS["first"], mapper.Mapper(index)
    reads = {
        "95M20D5M": bases[425:520] + bases[540:545],
        "40M30I5M": CONTIGS["third"][20:60] + "GATTACAGGT" * 3 + CONTIGS["third"][60:65],
        "100M": CONTIGS["second|2"][190:289] + pysam.reverse_complement(CONTIGS["second|2"][289]),
    }
    for cigar, read in reads.items():
        (record,) = aligner.map_read(("r", read, None))
        assert (record.cigarstring, record.get_tag("YH")) == (cigar, 1)


def test_an_index_without_a_panel_is_still_written_in_format_1(tmp_path):
    released, written = (RELEASED / "format-1.index").read_bytes(), tmp_path / "new.smi"
    mapper.build_index(RELEASED / "ref.fa", written)
    # The versions, the rows of the reference's sections, and those sections.
    for same in (slice(16), slice(40, 200), slice(4096, 5000)):
        assert written.read_bytes()[same] == released[same]
    assert (RELEASED / "format-2.index").read_bytes()[8:12] == bytes([2, 0, 0, 0])
