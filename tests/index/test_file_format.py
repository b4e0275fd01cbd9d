"""An index that release 0.1.0 wrote must always open. Never build `released/format-1.index` again."""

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
