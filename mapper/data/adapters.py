"""The sequencing adapters that seedmap knows, and a table of adapters as kernels take it."""

from collections.abc import Mapping, Sequence

import numpy as np

from index.bases import BASE_TO_ASCII, encode_bases
from mapper.data.adapter_limits import MAX_ADAPTER
from seedmap_runtime.jit import Bundle, Bytes, inline

TRUSEQ, NEXTERA = "Illumina TruSeq", "Nextera"
# Each as a read shows it when it runs beyond its insert, from the makers' published sequences.
KNOWN_ADAPTERS = {
    "AGATCGGAAGAGCACACGTCTGAACTCCAGTC": TRUSEQ,
    "AGATCGGAAGAGCGTCGTGTAGGGAAAGAGTG": TRUSEQ,
    "CTGTCTCTTATACACATCT": NEXTERA,
    "TGGAATTCTCGGGTGCCAAGG": "Illumina small RNA",
    "GATCGTCGGACTGTAGAACTCTGAAC": "Illumina small RNA read 2",
    "AAGTCGGAGGCCAAGCGGTCTTAGGAAGACAA": "MGI read 1",
    "AAGTCGGATCGTAGCCATGTCGTTCTGTGAGC": "MGI read 2",
}
ADAPTER_BASES = 12  # an adapter goes by so many of its first bases
ADAPTERS = {name: bases[:ADAPTER_BASES] for bases, name in KNOWN_ADAPTERS.items()}
UNNAMED = "N"  # in place of those bases, where only the mates' overlap shows an adapter
MAX_DIMER_INSERT = 10  # bases; a shorter insert cannot be mapped, so its read counts as an adapter dimer


class Adapters(Bundle):
    bases: Bytes  # (adapters * MAX_ADAPTER,)
    lengths: Bytes
    is_present: Bytes  # in this library, so that every read is searched for it
    present_count: int

    @classmethod
    def of(cls, texts: Sequence[str], are_present: Sequence[bool]) -> "Adapters":
        bases = encode_bases("".join(text[:MAX_ADAPTER].ljust(MAX_ADAPTER, "N") for text in texts))
        lengths = np.array([min(len(text), MAX_ADAPTER) for text in texts], np.uint8)
        return cls(bases, lengths, np.array(are_present, np.uint8), sum(are_present))

    def texts(self) -> list[str]:
        rows = BASE_TO_ASCII[self.bases].reshape(-1, MAX_ADAPTER)
        return [row[:length].tobytes().decode() for row, length in zip(rows, self.lengths)]


NO_ADAPTERS = Adapters.of([], [])


@inline
def adapter_bases(adapters: Adapters, number: int) -> Bytes:
    return adapters.bases[number * MAX_ADAPTER : number * MAX_ADAPTER + adapters.lengths[number]]


def name_of(bases: str) -> str:
    """What messages call the adapter that starts so: its maker's name, or else its first bases."""
    names = {start: name for name, start in ADAPTERS.items()} | {UNNAMED: "unknown"}
    return names.get(bases[:ADAPTER_BASES], bases[:ADAPTER_BASES])


def commonest(reads: Mapping[str, int]) -> str:
    """Of adapters with their counts of reads, the one to name. Reads of an unknown one count a tenth."""
    return max(reads, key=lambda name: reads[name] / (10 if name == name_of(UNNAMED) else 1))


def on_both_strands(adapter: str) -> tuple[str, str]:
    """The adapter as a forward record shows it, and as a reverse one does."""
    return adapter, adapter[::-1].translate(str.maketrans("ACGT", "TGCA"))
