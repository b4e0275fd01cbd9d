"""Sorts any number of keyed entries in bounded memory.

sorter    collects entries, and writes them out as a sorted run whenever its memory is full
merge     reads any range of keys from all runs, so that threads take ranges independently
runs      a sorted run, in memory or in a temporary file
packing   how a run's blocks are compressed
order     sorting and copying in memory
pages     new memory, ahead of its use
budget    the bytes that `--memory` allows
"""
