"""Dot plots."""

import io
import os
from numbers import Integral
from pathlib import Path

import numpy as np

from mapper.io.destination import open_destination
from mapper.io.header import printable
from mapper.pairwise.alignment import Alignment
from mapper.pairwise.letters import Letters, as_letters, upper_case
from mapper.pairwise.matrices import NUCLEOTIDES
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Table

PIXELS = 600  # along each axis; longer sequences are binned
FORWARD_COLOUR, REVERSE_COLOUR, PATH_COLOUR = "#0072b2", "#d55e00", "#009e73"  # colour-blind safe
_COMPLEMENT = str.maketrans("ACGTMRWSYKVHDB", "TGCAKYWSRMBDHV")
_WORDS_AT_ONCE = 1 << 21  # a round figure that bounds the memory of `_join`


def dot_plot(
    query: Letters,
    target: Letters,
    path: str | os.PathLike[str],
    *,
    word_size: int | None = None,
    alignment: Alignment | None = None,
    names: tuple[str, str] = ("query", "target"),
) -> None:
    """Marks the words that two sequences share, for DNA on both strands, in a .png or .svg file.

    By default, the word size is the shortest at which chance leaves the picture mostly empty.
    """
    kind, query, target = picture_format(path), as_letters(query), as_letters(target)
    if not len(query) or not len(target):
        raise SeedmapError("a dot plot needs two sequences that are not empty")
    if word_size is None:
        letters = max(len({*upper_case(query), *upper_case(target)} - {"N"}), 2)
        pairs_in_pixel = max(len(query) / PIXELS, 1) * max(len(target) / PIXELS, 1)
        word_size = int(np.ceil(np.log(200 * pairs_in_pixel) / np.log(letters)))
        word_size = min(word_size, len(query), len(target))
    if not isinstance(word_size, Integral) or word_size < 1:
        raise SeedmapError(f"the word size must be 1 or more, not {word_size!r}")
    strands = shared_words(query, target, word_size)
    picture = _draw(strands, (len(query), len(target)), word_size, alignment, names, kind)
    with open_destination(Path(path)) as write:
        write(picture)


def picture_format(path: str | os.PathLike[str]) -> str:
    """Gives "png" or "svg". Raises for another suffix, or if matplotlib is missing."""
    from importlib.util import find_spec

    kind = Path(path).suffix.lower()[1:]
    if kind not in ("png", "svg"):
        raise SeedmapError(f"the name of a picture must end in .png or .svg: {os.fspath(path)!r}")
    if not find_spec("matplotlib"):
        raise SeedmapError("pictures need matplotlib: install seedmap with its extra, [plot]")
    return kind


def shared_words(query: Letters, target: Letters, size: int) -> list[Table]:
    """For each strand, (query bins, target bins): whether the middles of two equal words lie there."""
    query, target = upper_case(query), upper_case(target)
    strands, unknown = [query], []
    if isinstance(query, str) and isinstance(target, str) and {*query, *target} <= set(NUCLEOTIDES):
        query, target = query.replace("U", "T"), target.replace("U", "T")
        strands, unknown = [query, query.translate(_COMPLEMENT)[::-1]], ["N"]
    words = _number_words([target, *strands], size, unknown)
    shape = min(len(query), PIXELS), min(len(target), PIXELS)
    theirs = (np.arange(len(words[0])) + size // 2) * shape[1] // len(target)
    images = []
    for strand, ours in enumerate(words[1:]):
        middles = np.arange(len(ours)) + size // 2
        bins = (len(query) - 1 - middles if strand else middles) * shape[0] // len(query)
        images.append(_join(ours, bins, words[0], theirs, shape))
    return images


def _number_words(sequences: list[Letters], size: int, unknown: list[str]) -> list[Table]:
    """Numbers the words, equal ones alike, by prefix doubling. An unknown letter equals no other."""
    codes: dict[object, int] = {}
    numbers = np.array([codes.setdefault(x, len(codes)) for letters in sequences for x in letters], np.int64)
    is_unknown = np.isin(numbers, [codes[letter] for letter in unknown if letter in codes])
    numbers[is_unknown] = len(codes) + np.arange(is_unknown.sum())
    limit, length = 2 * len(numbers), 1
    while length < size and len(numbers):
        step = min(length, size - length)
        numbers = np.unique(numbers[:-step] * limit + numbers[step:], return_inverse=True)[1]
        length += step
    starts = np.cumsum([0, *map(len, sequences)])
    return [numbers[start:][: max(len(letters) - size + 1, 0)] for start, letters in zip(starts, sequences)]


def _join(ours: Table, our_bins: Table, theirs: Table, their_bins: Table, shape: tuple[int, int]) -> Table:
    """Marks each two bins that share a word. A word counts once a bin, which bounds the work in repeats."""
    image = np.zeros(shape, bool)
    ours, our_bins = np.divmod(np.unique(ours * PIXELS + our_bins), PIXELS)
    theirs, their_bins = np.divmod(np.unique(theirs * PIXELS + their_bins), PIXELS)
    for start in range(0, len(ours), _WORDS_AT_ONCE // PIXELS):
        part = slice(start, start + _WORDS_AT_ONCE // PIXELS)
        first = np.searchsorted(theirs, ours[part])
        counts = np.searchsorted(theirs, ours[part], "right") - first
        partners = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        image[np.repeat(our_bins[part], counts), their_bins[partners]] = True
    return image


def _draw(
    strands: list[Table],
    lengths: tuple[int, int],
    word_size: int,
    alignment: Alignment | None,
    names: tuple[str, str],
    kind: str,
) -> bytes:
    import matplotlib
    from matplotlib.colors import to_rgba
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch
    from matplotlib.ticker import MaxNLocator

    figure = Figure(figsize=(7, 7), dpi=130, layout="constrained")
    axes = figure.subplots()
    pixels, legend = np.zeros((*strands[0].shape, 4)), []
    for dots, colour, label in zip(
        strands, (FORWARD_COLOUR, REVERSE_COLOUR), ("same strand", "opposite strand")
    ):
        pixels[dots & (pixels[..., 3] == 0)] = to_rgba(colour)
        legend.append(Patch(color=colour, label=label if len(strands) > 1 else "shared word"))
    extent = 0.5, lengths[1] + 0.5, lengths[0] + 0.5, 0.5  # letters count from 1
    axes.imshow(pixels, extent=extent, aspect="auto", interpolation="none", zorder=2)
    if alignment and alignment.cigar:
        steps = [(i is not None, j is not None) for i, j in alignment.columns]
        corners = np.cumsum([(alignment.query_start, alignment.target_start), *steps], axis=0) + 0.5
        axes.plot(*corners.T[::-1], color=PATH_COLOUR, alpha=0.4, linewidth=5, zorder=3, gid="alignment")
        legend.append(Patch(color=PATH_COLOUR, alpha=0.4, label="alignment"))
    axes.set(xlim=extent[:2], ylim=extent[2:], title=f"Words of {word_size}")
    for axis, name in zip((axes.yaxis, axes.xaxis), names):
        axis.set_label_text(printable(name), parse_math=False)
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter("{x:,.0f}")
    figure.legend(handles=legend, loc="outside lower center", ncols=3, frameon=False)
    picture = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "seedmap", "svg.fonttype": "none"}):  # the same every time
        figure.savefig(picture, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return picture.getvalue()
