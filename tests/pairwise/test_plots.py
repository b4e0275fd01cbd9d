from random import Random
from xml.etree import ElementTree

import numpy as np
import pytest
from Bio.Seq import Seq, reverse_complement
from matplotlib.colors import to_rgb
from matplotlib.image import imread

from mapper.pairwise import Aligner, dot_plot, plots
from seedmap_runtime.errors import SeedmapError
from tests.pairwise.brute import random_text


def test_shared_words_against_brute_force():
    random = Random(1)
    for _ in range(60):
        query, target = random_text(random, "AATTCGN", 1, 40), random_text(random, "AATTCGN", 1, 40)
        size = random.choice((1, 2, 3, 4, 5, 50))
        expected = np.zeros((2, len(query), len(target)), bool)
        for i in range(len(query) - size + 1):
            for j in range(len(target) - size + 1):
                if "N" not in (word := target[j : j + size]):
                    expected[0, i + size // 2, j + size // 2] = query[i : i + size] == word
                    is_opposite = reverse_complement(query[i : i + size]) == word
                    expected[1, i + (size - 1) // 2, j + size // 2] = is_opposite
        assert np.array_equal(plots.shared_words(query.lower(), target, size), expected)


def test_protein_has_one_strand_and_a_repeat_stays_small():
    assert len(plots.shared_words("MKLE", "MKLE", 2)) == 1
    forward, reverse = plots.shared_words("A" * 100_000, "A" * 100_000, 11)
    assert forward.all() and not reverse.any()


def test_every_spelling_of_dna_gives_one_picture(tmp_path):
    pictures = set()
    for query in ("GATTACAGG", b"GATTACAGG", Seq("gattacagg")):
        dot_plot(query, "GATTACCTGT", tmp_path / "dots.svg", word_size=np.int64(4))
        pictures.add((tmp_path / "dots.svg").read_text())
    (picture,) = pictures
    assert "opposite strand" in picture


def test_a_png_shows_an_inversion(tmp_path):
    query = random_text(Random(2), "ACGT", 2000, 2000)
    dot_plot(query, query[:1000] + reverse_complement(query[1000:]), tmp_path / "dots.PNG", word_size=14)
    pixels = imread(tmp_path / "dots.PNG")[:800, :, :3]  # without the legend
    for colour, slope in ((plots.FORWARD_COLOUR, 1), (plots.REVERSE_COLOUR, -1)):
        rows, columns = np.nonzero(np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.01)
        assert np.corrcoef(rows, columns)[0, 1] == pytest.approx(slope, abs=0.01)


def test_an_svg_has_the_path_and_keeps_names_as_text(tmp_path):
    query, name = "ACGTTGCATG", r"<script>$\bad$&"
    dot_plot(query, query, tmp_path / "dots.svg", alignment=Aligner().align(query, query), names=(name, "t"))
    picture = ElementTree.parse(tmp_path / "dots.svg").getroot()
    assert name in picture.itertext()
    assert picture.find(".//*[@id='alignment']") is not None


@pytest.mark.parametrize(
    ("query", "name", "size", "message"),
    [
        ("A", "dots.jpg", 1, "must end in .png or .svg"),
        ("A", "dots.png", 0, "word size"),
        ("", "dots.png", 1, "not empty"),
        ("A", "missing/dots.png", 1, "cannot write"),
    ],
)
def test_refusals(query, name, size, message, tmp_path):
    with pytest.raises(SeedmapError, match=message):
        dot_plot(query, "A", tmp_path / name, word_size=size)
    assert not list(tmp_path.iterdir())
