"""The kinds of case. A target and a seed name one case."""

import random
from collections import Counter
from collections.abc import Callable
from functools import partial
from pathlib import Path

from scripts.fuzz.index_files import fuzz_index
from scripts.fuzz.mapping import fuzz_assembly, fuzz_long, fuzz_short
from scripts.fuzz.panels import fuzz_panel
from scripts.fuzz.primers import fuzz_primers
from scripts.fuzz.readers import fuzz_bam, fuzz_compressed, fuzz_fasta, fuzz_fastq
from scripts.fuzz.realigning import fuzz_realign
from scripts.fuzz.result import Result
from scripts.fuzz.sorting import fuzz_sort
from scripts.fuzz.variant_files import fuzz_vcf


def _fuzz_reader(case: Callable[[random.Random, Path], bool], seed: int, folder: Path) -> Result:
    return Result(counts=Counter(accepted=int(case(random.Random(seed), folder))))


KERNELS = {
    "short": fuzz_short,
    "long": fuzz_long,
    "assembly": fuzz_assembly,
    "realign": fuzz_realign,
    "sort": fuzz_sort,
    "primers": fuzz_primers,
    "panel": fuzz_panel,
}
READERS = {
    "fastq": partial(_fuzz_reader, fuzz_fastq),
    "fasta": partial(_fuzz_reader, fuzz_fasta),
    "compressed": partial(_fuzz_reader, fuzz_compressed),
    "bam": partial(_fuzz_reader, fuzz_bam),
    "vcf": partial(_fuzz_reader, fuzz_vcf),
    "index": partial(_fuzz_reader, fuzz_index),
}
TARGETS = KERNELS | READERS
