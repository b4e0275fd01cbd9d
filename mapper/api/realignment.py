"""Realigning files of alignments."""

import contextlib
import os
from collections.abc import Sequence
from pathlib import Path

import mapper
from index.errors import SeedmapError
from index.progress import Progress, no_progress
from mapper.api.common import FilePath, listed, log, target_of, thread_count
from mapper.api.files import format_of
from mapper.api.indexes import Index, load_reference, locate, warn_of_names
from mapper.api.options import Options
from mapper.finish.cram_tags import respelling
from mapper.finish.delivery import delivering
from mapper.finish.headers import realigned_header
from mapper.finish.product import Product
from mapper.finish.steps import writing
from mapper.finish.workshop import Workshop
from mapper.realign.files import realigning


def realign_files(
    reference: FilePath | Index,
    inputs: FilePath | Sequence[FilePath],
    outputs: FilePath | Sequence[FilePath],
    *,
    known: FilePath | None = None,
    targets: FilePath | None = None,
    format: str | None = None,
    compression_level: int = 1,
    temp_dir: FilePath | None = None,
    index_path: FilePath | None = None,
    threads: int | None = None,
    progress: Progress = no_progress,
    command_line: str | None = None,
) -> list[int]:
    """Writes a sorted, indexed file for each BAM, CRAM or SAM input. Returns how many reads moved in each.

    Several inputs, such as a tumour and its normal, are realigned to one set of haplotypes.
    known: a VCF file of indels to consider besides those that the reads suggest.
    targets: a BED file; only reads that touch one of its regions are realigned.
    """
    threads, sources = thread_count(threads), [Path(path) for path in listed(inputs)]
    options = Options(sort=True, format=format, compression_level=compression_level)
    products = [Product(path, *format_of(path, options)) for path in map(target_of, listed(outputs))]
    if len(products) != len(sources) or not sources:
        raise SeedmapError(f"give one output for each input, not {len(products)} for {len(sources)}")
    known, targets = (None if path is None else Path(path) for path in (known, targets))
    fasta, index_file = locate(reference, index_path)
    _check_products(products, [fasta, index_file, *sources, *filter(None, [known, targets])])
    parent = products[0].folder if temp_dir is None else Path(temp_dir)
    loaded = load_reference(reference, index_path, progress)
    if not isinstance(reference, Index):
        warn_of_names(loaded)
    with (
        Workshop(parent, fasta, loaded, threads, progress) as workshop,
        contextlib.ExitStack() as delivered,  # no output appears unless all are whole
        realigning(sources, workshop, known, targets, log.warning) as results,
    ):
        for product, result in zip(products, results):
            with writing(delivered.enter_context(delivering(product, workshop)), workshop) as write:
                write(realigned_header(result.header, mapper.__version__, command_line).encode())
                result.write_records(respelling(write) if product.format == "cram" else write)
    return [result.count for result in results]


def _check_products(products: Sequence[Product], inputs: Sequence[Path]) -> None:
    taken = set()
    for product in products:
        product.check(inputs)
        for path in (product.path or "-", *product.index_paths):
            if os.path.realpath(path) in taken:
                raise SeedmapError(f"cannot write {path} twice: each input needs an output of its own")
            taken.add(os.path.realpath(path))
