import pytest

from mapper.io.input.python_reads import reads_from_python
from seedmap_runtime.errors import SeedmapError
from tests.samples import Plain, plain


def test_python_reads_are_spelled_as_in_files():
    found = plain(reads_from_python([[("a/1", "acgu.R", None)], [("b", "", "")]]))
    assert found == [Plain("a", "ACGTNR", None), Plain("b", "", "")]


@pytest.mark.parametrize(
    "fragment, cause",
    [
        ([("a b", "A", "I")], "read 2 .*SAM cannot hold"),
        ([("a\0b", "A", "I")], "SAM cannot hold"),
        ([("", "A", "I")], "no name"),
        ([("a" * 255, "A", "I")], "254"),
        ([("a", "A\n", None)], "is not a base"),
        ([("a", "AC", "I")], "not as many"),
        ([("a", "A", " ")], "is not a quality"),
        ([("a", "AAAA", "\u00e9")], "is not a quality"),
        ([("a", b"A", None)], "as text"),
        ([("a", "A", "I"), ("b", "A", "I")], "read 3 .*another name"),
        ([], "one read or a pair"),
    ],
)
def test_python_reads_are_checked(fragment, cause):
    with pytest.raises(SeedmapError, match=cause):
        list(reads_from_python([[("good", "A", "I")], fragment]))
