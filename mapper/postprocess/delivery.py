"""Puts the finished file and its index in place. They appear together, and only when both are whole."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from mapper.io.bam.bgzf import BLOCK_START
from mapper.io.destination import is_stream, open_destination, replacing
from mapper.io.output.encoders import CUT_SHORT
from mapper.io.samtools.cram_reference import options_for_writing
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.output_file import OutputFile, index_names
from seedmap_runtime.errors import SeedmapError

BAI_LIMIT = 1 << 29  # a longer contig needs CSI


class Target(NamedTuple):
    """How samtools is told to write a file."""

    name: str
    options: Sequence[str]
    doing: str  # completes "cannot ..." in a message

    @classmethod
    def temporary(cls, path: Path, temp: TempFolder) -> "Target":
        return cls(path.name, ["-O", "bam,level=1"], temp.doing_temporary)


@contextlib.contextmanager
def delivering(output_file: OutputFile, temp: TempFolder) -> Iterator[Target]:
    """Yields where samtools is to write. That becomes the output file if the block ends without a fault."""
    path = output_file.path
    format = "sam.gz" if output_file.format == "sam" and output_file.level is not None else output_file.format
    options = ["-O", format if output_file.level is None else f"{format},level={output_file.level}"]
    if format == "cram":
        options = options_for_writing(temp)
    doing = f"write {path or 'standard output'}"
    if path is None or is_stream(path):
        with open_destination(path, CUT_SHORT if format == "sam" else BLOCK_START) as write:
            whole = temp.new_file("")
            yield Target(whole.name, options, temp.doing_temporary)
            with whole.open("rb") as file:
                while piece := file.read(1 << 20):
                    write(piece)
        return
    with contextlib.ExitStack() as stack:
        # closed last, so the index appears after the file
        index_stack = stack.enter_context(contextlib.ExitStack())
        with _reported(doing):
            name = temp.link(stack.enter_context(replacing(path)))
        if not output_file.index_paths:
            yield Target(name, options, doing)
        else:
            needs_csi = format == "bam" and temp.reference.lengths.max() >= BAI_LIMIT
            index_path = output_file.index_paths[1 if needs_csi else 0]
            index = temp.new_file(index_path.suffix)
            yield Target(f"{name}##idx##{index.name}", [*options, "--write-index"], doing)
            with _reported(f"write {index_path}"):
                # do not write through it: its target may be another file's index
                if index_path.is_symlink():
                    index_path.unlink()
                index_stack.enter_context(replacing(index_path)).write_bytes(index.read_bytes())
                for stale in _stale_indexes(output_file, path):
                    stale.unlink(missing_ok=True)
        with _reported(doing):
            stack.close()


def _stale_indexes(output_file: OutputFile, path: Path) -> list[Path]:
    """The indexes of the file being replaced, also beside a link's target. They would mislead a reader."""
    if not path.exists():
        return output_file.index_paths
    return [
        *index_names(path, output_file.format),
        *index_names(Path(os.path.realpath(path)), output_file.format),
    ]


@contextlib.contextmanager
def _reported(doing: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise SeedmapError(f"cannot {doing}: {error.strerror}") from error
