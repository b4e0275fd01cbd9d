"""Puts the finished file and its index in place. They appear together, and only when both are whole."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from index.genome import Reference
from mapper.io.bam.bgzf import BLOCK_START
from mapper.io.destination import Write, is_stream, open_destination, replacing
from mapper.io.samtools.cram_reference import options_for_writing
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.output_file import OutputFile, index_names
from seedmap_runtime.errors import SeedmapError

BAI_LIMIT = 1 << 29  # a longer contig needs CSI
_PROBE_BYTES = 1 << 16  # more than a block of a file system


class CramTarget(NamedTuple):
    """How samtools is told to write a file."""

    name: str
    options: Sequence[str]
    doing: str  # completes "cannot ..." in a message


def needs_csi(reference: Reference) -> bool:
    return bool(reference.lengths.max() >= BAI_LIMIT)


@contextlib.contextmanager
def bam_destination(output_file: OutputFile, temp: TempFolder) -> Iterator[tuple[Write, Path | None]]:
    """Yields a function that writes the file, and where to write its index. A stream has none."""
    if not output_file.index_paths:
        with open_destination(output_file.path, BLOCK_START) as write:
            yield write, None
        return
    index = temp.new_file("")
    with contextlib.ExitStack() as after_file, open_destination(output_file.path) as write:
        yield write, index
        _stage_index(index, output_file.index_paths[needs_csi(temp.reference)], output_file, after_file)


@contextlib.contextmanager
def cram_target(output_file: OutputFile, temp: TempFolder) -> Iterator[CramTarget]:
    """Yields where samtools is to write. That becomes the output file if the block ends without a fault."""
    path, options = output_file.path, options_for_writing(temp)
    if path is None or is_stream(path):
        with open_destination(path, BLOCK_START) as write:
            whole = temp.new_file("")
            yield CramTarget(whole.name, options, temp.doing_temporary)
            with whole.open("rb") as file:
                while piece := file.read(1 << 20):
                    write(piece)
        return
    doing, index = f"write {path}", temp.new_file(".crai")
    with contextlib.ExitStack() as after_file, contextlib.ExitStack() as stack:
        with _reported(doing):
            partial = stack.enter_context(replacing(path))
        try:
            yield CramTarget(f"{temp.link(partial)}##idx##{index.name}", [*options, "--write-index"], doing)
        except SeedmapError as error:
            # samtools does not always say that the disk is full. If it is, one more write says so.
            if str(error).startswith(f"cannot {doing}:"):
                with _reported(doing), partial.open("ab") as file:
                    file.write(bytes(_PROBE_BYTES))
            raise
        _stage_index(index, output_file.index_paths[0], output_file, after_file)
        with _reported(doing):
            stack.close()


def _stage_index(index: Path, path: Path, output_file: OutputFile, stack: contextlib.ExitStack) -> None:
    """Copies a temporary index to beside `path`, whose place it takes when the stack is closed."""
    assert output_file.path
    with _reported(f"write {path}"):
        if path.is_symlink():  # do not write through it: its target may be another file's index
            path.unlink()
        stack.enter_context(replacing(path)).write_bytes(index.read_bytes())
        for stale in _stale_indexes(output_file, output_file.path):
            stale.unlink(missing_ok=True)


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
