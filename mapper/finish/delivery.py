"""The finished file and its index. They appear together, and only when both are whole."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from index.errors import SeedmapError
from mapper.finish.cram_reference import options_for_writing
from mapper.finish.product import Product, index_names
from mapper.finish.workshop import Workshop
from mapper.formats.bgzf import BLOCK_START
from mapper.formats.destination import is_stream, open_destination, replacing
from mapper.formats.encoders import CUT_SHORT

BAI_LIMIT = 1 << 29  # a longer contig needs CSI


class Target(NamedTuple):
    """How samtools is told to write a file."""

    name: str
    options: Sequence[str]
    doing: str  # completes "cannot ..." in a message

    @classmethod
    def temporary(cls, path: Path, workshop: Workshop) -> "Target":
        return cls(path.name, ["-O", "bam,level=1"], workshop.doing_temporary)


@contextlib.contextmanager
def delivering(product: Product, workshop: Workshop) -> Iterator[Target]:
    """Yields what samtools is to write. That becomes the product if the block ends without a fault."""
    path = product.path
    format = "sam.gz" if product.format == "sam" and product.level is not None else product.format
    options = ["-O", format if product.level is None else f"{format},level={product.level}"]
    if format == "cram":
        options = options_for_writing(workshop)
    doing = f"write {path or 'standard output'}"
    if path is None or is_stream(path):
        with open_destination(path, CUT_SHORT if format == "sam" else BLOCK_START) as write:
            whole = workshop.new_file("")
            yield Target(whole.name, options, workshop.doing_temporary)
            with whole.open("rb") as file:
                while piece := file.read(1 << 20):
                    write(piece)
        return
    with contextlib.ExitStack() as stack:
        index_stack = stack.enter_context(contextlib.ExitStack())  # so that the index comes last
        with _reported(doing):
            name = workshop.link(stack.enter_context(replacing(path)))
        if not product.index_paths:
            yield Target(name, options, doing)
        else:
            needs_csi = format == "bam" and workshop.reference.lengths.max() >= BAI_LIMIT
            index_path = product.index_paths[1 if needs_csi else 0]
            index = workshop.new_file(index_path.suffix)
            yield Target(f"{name}##idx##{index.name}", [*options, "--write-index"], doing)
            with _reported(f"write {index_path}"):
                if index_path.is_symlink():  # what it leads to may be another file's
                    index_path.unlink()
                index_stack.enter_context(replacing(index_path)).write_bytes(index.read_bytes())
                for stale in _stale_indexes(product, path):
                    stale.unlink(missing_ok=True)
        with _reported(doing):
            stack.close()


def _stale_indexes(product: Product, path: Path) -> list[Path]:
    """Those of the file that is replaced, also where a link leads. They would mislead a reader."""
    if not path.exists():
        return product.index_paths
    return [*index_names(path, product.format), *index_names(Path(os.path.realpath(path)), product.format)]


@contextlib.contextmanager
def _reported(doing: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeedmapError(f"cannot {doing}: {error.strerror}") from error
