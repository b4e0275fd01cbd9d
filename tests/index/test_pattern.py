import pytest

from index.pattern import Pattern
from seedmap_runtime.errors import SeedmapError


@pytest.mark.parametrize("text", ["", "0111111111111", "11x11111111111", "1" * 33, "110011"])
def test_a_bad_pattern_is_refused(text):
    with pytest.raises(SeedmapError, match="seed"):
        Pattern.parse(text)
