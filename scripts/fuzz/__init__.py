"""The fuzzer. `python -m scripts.fuzz --help` says how to run it."""

from scripts.fuzz.readers import contig_texts

__all__ = ["contig_texts"]
