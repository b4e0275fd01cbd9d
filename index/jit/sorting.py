"""Sorting inside kernels, where numpy's sort cannot be called."""

from index.jit.functions import inline, routine
from index.jit.layouts import Int64s

FEW = 24  # up to this many words, insertion beats a heap


@routine
def sort(words: Int64s) -> None:
    """Ascending, in place, in n log n at worst."""
    if len(words) <= FEW:
        for count in range(1, len(words)):
            word, at = words[count], count
            while at and words[at - 1] > word:
                words[at] = words[at - 1]
                at -= 1
            words[at] = word
        return
    for at in range(len(words) // 2 - 1, -1, -1):
        _sink(words, at, words[at])
    for end in range(len(words) - 1, 0, -1):
        word = words[end]
        words[end] = words[0]
        _sink(words[:end], 0, word)


@inline
def _sink(heap: Int64s, at: int, word: int) -> None:
    while 2 * at + 1 < len(heap):
        child = 2 * at + 1
        child += int(heap[min(child + 1, len(heap) - 1)] > heap[child])
        if heap[child] <= word:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = word
