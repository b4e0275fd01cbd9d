"""Reads from files, in chunks.

file --thread--> decompress, parse --> blocks --+
file --thread--> decompress, parse --> blocks --+--caller's thread--> pair, gather --> chunks

Where many threads map, helper threads take over the decompression.
"""

import contextlib
import os
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Self

import numpy as np

from mapper.data.reads import MAX_QUALITY, Reads
from mapper.io.input import chunks
from mapper.io.input.bam import ReadsHeader
from mapper.io.input.faults import LOWEST_SOLEXA, PHRED64_OFFSET, PHRED_OFFSET, Parsing
from mapper.io.input.feeds import CramReference, Feed
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.streams import STANDARD_INPUT

_BEYOND_SHORT_READS = 51  # no short-read instrument gives this quality; as Phred+64 it is 20
# Inflating a 150-base read takes an eighth of the time to map it, and rapidgzip takes half.
THREADS_PER_HELPER = 3
MAX_HELPERS = 16  # for one file; more would outrun its parser


class ReadSource:
    """The reads of one file, or the pairs of two. Enter it, then iterate over it once.

    `reference` is called if the file is aligned CRAM. `warn` is called with each warning, as one line.
    `threads` is how many will map the reads. If they are many, more threads decompress each file.
    """

    def __init__(
        self,
        paths: Sequence[str | Path],
        *,
        interleaved: bool = False,
        phred64: bool = False,
        copy_comments: bool = False,
        threads: int = 1,
        reference: CramReference | None = None,
        warn: Callable[[str], object] = lambda message: None,
    ) -> None:
        if len(paths) not in (1, 2):
            raise SeedmapError(f"reads come in one file, or in two of mates, not in {len(paths)}")
        if len(paths) == 2 and interleaved:
            raise SeedmapError("interleaved pairs come in one file, but two are given")
        self._paths, self._interleaved, self._phred64, self._warn = paths, interleaved, phred64, warn
        helpers = min(threads // (THREADS_PER_HELPER * len(paths)), MAX_HELPERS)
        self._open = lambda path: Feed(
            path, Parsing(False, phred64, copy_comments, 0), reference, len(paths) == 2, helpers
        )
        self._feeds: list[Feed] = []
        self._header: ReadsHeader | None = None
        self.read_groups: list[str] = []  # the @RG lines that `Read.read_group` indexes

    def __enter__(self) -> Self:
        self._check_distinct()
        with contextlib.ExitStack() as stack:
            self._feeds = [stack.enter_context(contextlib.closing(self._open(path))) for path in self._paths]
            for feed in self._feeds:
                self._header = feed.header()
                if self._header and len(self._feeds) > 1:
                    raise SeedmapError(
                        f"{feed.name}: BAM, CRAM and SAM hold both mates, so give one file alone"
                    )
            self.read_groups = list(self._header.read_groups.values()) if self._header else []
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._cleanup.close()

    @property
    def cram_md5s(self) -> dict[str, str]:
        """The contig MD5s in a CRAM file's header. Empty unless the reads are decoded with the reference."""
        return self._header.md5s if self._header and self._feeds[0].uses_reference else {}

    @property
    def share_read(self) -> float | None:
        """The fraction of the input that has been read, or None if all files are pipes."""
        shares = [feed.stream.share_read for feed in self._feeds]
        return min((share for share in shares if share is not None), default=None)

    def __iter__(self) -> Iterator[Reads]:
        chunker = chunks.Chunker(self._feeds, self._where_mates_are())
        name = self._feeds[0].name
        for number, reads in enumerate(chunker):
            if chunker.gathering.orphans and self._header and self._header.is_sorted:
                raise SeedmapError(
                    f"{name} is sorted by coordinate, so mates are apart; group them with `samtools collate`"
                )
            if number == 0 and not self._phred64 and (warning := _quality_scale_warning(reads)):
                self._warn(f"{name}: {warning}")
            yield reads
        if orphans := chunker.gathering.orphans:
            self._warn(
                f"{name}: {orphans:,} paired reads had no mate beside them and were mapped as single reads; "
                "`samtools collate` brings mates together"
            )

    def _where_mates_are(self) -> int:
        if self._header:
            return chunks.NEXT_BY_FLAG
        if len(self._feeds) == 2:
            return chunks.OTHER_FILE
        return chunks.NEXT_BY_NAME if self._interleaved else chunks.NOWHERE

    def _check_distinct(self) -> None:
        with contextlib.suppress(OSError, ValueError):
            found = [os.fstat(0) if path == STANDARD_INPUT else Path(path).stat() for path in self._paths]
            if len(found) == 2 and os.path.samestat(*found) and not Path(self._paths[0]).is_char_device():
                if STANDARD_INPUT in self._paths or not Path(self._paths[0]).is_file():
                    raise SeedmapError(
                        "both mates' files are one stream; for interleaved pairs give it once, with -p"
                    )
                self._warn("both mates' files are the same file, so each read is paired with itself")


def _quality_scale_warning(reads: Reads) -> str | None:
    given = reads.rows["has_qualities"].astype(bool)
    values = reads.qualities[: reads.rows["length"].sum()]
    if not given.all():
        values = values[np.repeat(given, reads.rows["length"])]
    if not len(values) or values.max() < _BEYOND_SHORT_READS or values.min() == MAX_QUALITY:
        return None
    lowest = int(values.min()) + PHRED_OFFSET
    if lowest >= PHRED64_OFFSET:
        return "the qualities look like Phred+64; if they are, give --phred64 to convert them"
    if lowest >= LOWEST_SOLEXA:
        return "the qualities look Solexa-scaled, which --phred64 cannot convert; they are read as Phred+33"
    return None
