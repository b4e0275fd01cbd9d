"""Sets up the mapping engine and the record encoder, for both `map_files` and `Mapper`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mapper.api.indexes import Index
from mapper.api.options import Options
from mapper.data.alignments import Alignments
from mapper.data.reads import NO_READ_GROUP, Reads
from mapper.io.alt_list import read_alt_names
from mapper.io.header import Contig, id_of, make_header, program_line
from mapper.io.kernel_text import Names
from mapper.io.output.batch import Style
from mapper.io.output.encoders import Encoder
from mapper.mapping.engine import Engine
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes
from seedmap_runtime.log import log
from seedmap_runtime.version import VERSION

if TYPE_CHECKING:
    from mapper.library.primer_scheme import Amplicon

MD5_DIGITS = 32
EVERY_CONTIG = "all"


def amplicons_of(primers: Path, index: Index) -> list["Amplicon"]:
    """The scheme in a BED file, which is refused if it does not fit the reference."""
    from mapper.io.samtools.reference import bases_of
    from mapper.library.primer_scheme import read_scheme

    reference, numbers = index._data.reference, {name: at for at, name in enumerate(index.contigs)}
    return read_scheme(primers, index.contigs, lambda name, *span: bases_of(reference, numbers[name], *span))


def circular_contigs(index: Index, names: Sequence[str]) -> Bytes:
    """(contigs,) whether each is named, or has a title that says that it is circular."""
    reference = index._data.reference
    for name in names:
        if name != EVERY_CONTIG and name not in index.contigs:
            first = reference.names[0]
            raise SeedmapError(
                f"--circular names {name!r}, which the reference lacks; its first contig is {first!r}"
            )
    named = set(names)
    circular = np.array([EVERY_CONTIG in named or name in named for name in reference.names], np.uint8)
    return circular if reference.circular is None else circular | reference.circular


class Job:
    def __init__(self, index: Index, options: Options) -> None:
        reference = index._data.reference
        alts = set() if options.ignore_alt else read_alt_names(index.reference, reference.names, log.warning)
        md5s = reference.md5s.tobytes().hex()
        self.options, circular = options, circular_contigs(index, options.circular)
        self.contigs = [
            Contig(
                name,
                length,
                md5s[MD5_DIGITS * number : MD5_DIGITS * (number + 1)],
                name in alts,
                bool(circular[number]),
            )
            for number, (name, length) in enumerate(index.contigs.items())
        ]
        is_alt = np.array([contig.is_alt for contig in self.contigs], np.uint8) if alts else None
        self.engine = Engine(index._data, options, is_alt, circular if circular.any() else None)
        self._clipper, self._comments = None, [f"@CO\tseedmap panel: {index.panel}"] if index.panel else []
        if options.primers is not None:
            from mapper.library.primer_header import amplicon_lines
            from mapper.library.primers import PrimerClipper

            amplicons = amplicons_of(Path(options.primers), index)
            self._clipper = PrimerClipper(amplicons, reference)
            self._comments += amplicon_lines(amplicons)

    def clip_primers(self, reads: Reads, alignments: Alignments) -> None:
        """Call it on each mapped chunk, before that is counted or encoded."""
        if self._clipper:
            self._clipper.clip(reads, alignments)

    def encoder(
        self, format: str, level: int | None, read_groups: Sequence[str] = (), command_line: str | None = None
    ) -> Encoder:
        """`read_groups` are the input's @RG lines. A read group among the options replaces them."""
        options = self.options
        groups = [options.read_group] if options.read_group else read_groups
        lines = [*groups, *options.header_lines]
        header = make_header(
            self.contigs, [*lines, program_line(lines, VERSION, command_line), *self._comments]
        )
        style = Style(
            contigs=Names.of([contig.name for contig in self.contigs]),
            read_groups=Names.of([id_of(line) for line in groups]),
            read_group=0 if options.read_group else NO_READ_GROUP,
            soft_clip=options.soft_clip_supplementary,
            splits_as_secondary=options.splits_as_secondary,
            all_alignments=options.all_alignments,
        )
        return Encoder(header, style, format, level, options.eqx)
