import gzip

import pytest

from mapper.io.alt_list import read_alt_names

NAMES = ["chr1", "chr1_KI270762v1_alt", "HLA-A*01:01:01:01"]


def test_the_first_column_names_the_alt_contigs(tmp_path):
    text = f"\ufeff{NAMES[1]}\t0\tchr1\t5\r\n\r\n@SQ\tSN:chr1\nabsent\t4\n{NAMES[2]}"
    (tmp_path / "ref.fa.alt").write_text(text, encoding="utf-8")
    assert read_alt_names(tmp_path / "ref.fa", NAMES, pytest.fail) == set(NAMES[1:])


@pytest.mark.parametrize(("names", "count"), [(NAMES, 1), (["chr1", "chrUn_KI270302v1", "basalt"], 0)])
def test_names_that_look_like_alt_contigs_get_one_warning(tmp_path, names, count):
    warnings = []
    assert read_alt_names(tmp_path / "ref.fa", names, warnings.append) == set()
    assert len(warnings) == count


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_list_is_read_however_it_was_saved(tmp_path, encoding):
    names = ["aac(6')-Ib_1", "é\u00a0a", "#a,b"]
    (tmp_path / "ref.fa.alt").write_bytes(gzip.compress("\r".join(names).encode(encoding)))
    assert read_alt_names(tmp_path / "ref.fa", [*names, "é"], pytest.fail) == set(names)


@pytest.mark.parametrize(("text", "doubt"), [("\n", "is empty"), (">chr1\nACGT\n", "names no contig")])
def test_a_list_that_names_nothing_gets_a_warning(tmp_path, text, doubt):
    (tmp_path / "ref.fa.alt").write_text(text)
    warnings = []
    assert read_alt_names(tmp_path / "ref.fa", NAMES, warnings.append) == set()
    assert [doubt in warning for warning in warnings] == [True]
