import pytest

from mapper.data.reads import FIRST, SECOND, SINGLE
from mapper.io.input.python_reads import reads_from_python
from seedmap_runtime.errors import SeedmapError
from tests.io.input.mates import named
from tests.samples import Plain, plain, read_files, saved


@pytest.mark.parametrize(
    "first, second, name",
    [
        ("a/1", "a/2", "a"),
        ("a/2", "a/1", "a"),
        ("HW:1:2#0/1", "HW:1:2#0/3", "HW:1:2#0"),
        ("a/0", "a/1", "a"),
        ("a/2", "a/4", "a"),
        ("a", "a/9", "a"),
        ("a 1:N:0", "a 2:N:0", "a"),
        ("SRR1.7", "SRR1.7", "SRR1.7"),
        ("SRR1.7.1", "SRR1.7.2", "SRR1.7"),
        ("ERR1.7.2", "ERR1.7.4", "ERR1.7"),
        ("sample.7.1", "sample.7.2", "sample.7"),
        ("n" * 64, "n" * 64, "n" * 64),
    ],
)
def test_names_of_mates(tmp_path, first, second, name):
    expected = [Plain(name, "A", "I", FIRST), Plain(name, "A", "I", SECOND)]
    assert read_files(*saved(tmp_path, named(first), named(second))) == expected
    assert read_files(*saved(tmp_path, named(first, second)), interleaved=True) == expected
    assert plain(reads_from_python([[(text.split()[0], "A", "I") for text in (first, second)]])) == expected


@pytest.mark.parametrize(
    "first, second",
    [
        ("a", "b"),
        ("a", "ab"),
        ("a/11", "a/12"),
        ("SRR1.1", "SRR1.2"),
        ("SRR1.5.1", "SRR1.6.2"),
        ("n" * 99 + "a", "n" * 99 + "b"),
    ],
)
def test_names_of_strangers(tmp_path, first, second):
    with pytest.raises(SeedmapError, match=r"record 2 is .* in .*reads_1 but .* in .*reads_2"):
        read_files(*saved(tmp_path, named("x", first), named("x", second)))
    assert [read.mate for read in read_files(*saved(tmp_path, named(first, second)), interleaved=True)] == [
        SINGLE
    ] * 2
