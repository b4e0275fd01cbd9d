"""Sorting inside kernels, where numpy's sort cannot be called."""

from seedmap_runtime.jit.functions import inline, routine
from seedmap_runtime.jit.layouts import Int64s

MAX_INSERTION_SORT = 24  # words; a round figure near the usual crossover with heapsort, not fitted


@routine
def sort(words: Int64s) -> None:
    """Ascending and in place: insertion sort for a few words, otherwise heapsort."""
    if len(words) <= MAX_INSERTION_SORT:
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
