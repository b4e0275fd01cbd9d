"""What mapping files and mapping Python's reads share: an engine, and a way to write what it finds."""

from collections.abc import Sequence

import numpy as np

import mapper
from mapper.api.common import log
from mapper.api.indexes import Index
from mapper.api.options import Options
from mapper.engine import Engine
from mapper.formats.alt_list import read_alt_names
from mapper.formats.encoders import Encoder
from mapper.formats.header import Contig, id_of, make_header, program_line
from mapper.formats.record_tags import Style
from mapper.formats.text import Names
from mapper.reads import NO_READ_GROUP

MD5_DIGITS = 32


class Job:
    def __init__(self, index: Index, options: Options) -> None:
        reference = index._data.reference
        alts = set() if options.ignore_alt else read_alt_names(index.reference, reference.names, log.warning)
        md5s = reference.md5s.tobytes().hex()
        self.options = options
        self.contigs = [
            Contig(name, length, md5s[MD5_DIGITS * number : MD5_DIGITS * (number + 1)], name in alts)
            for number, (name, length) in enumerate(index.contigs.items())
        ]
        is_alt = np.array([contig.is_alt for contig in self.contigs], np.uint8) if alts else None
        self.engine = Engine(index._data, options, is_alt)

    def encoder(
        self, format: str, level: int | None, read_groups: Sequence[str] = (), command_line: str | None = None
    ) -> Encoder:
        """`read_groups` are the input's @RG lines. A read group among the options replaces them."""
        options = self.options
        groups = [options.read_group] if options.read_group else read_groups
        lines = [*groups, *options.header_lines]
        header = make_header(self.contigs, [*lines, program_line(lines, mapper.__version__, command_line)])
        style = Style(
            contigs=Names.of([contig.name for contig in self.contigs]),
            read_groups=Names.of([id_of(line) for line in groups]),
            read_group=0 if options.read_group else NO_READ_GROUP,
            soft_clip=options.soft_clip_supplementary,
            splits_as_secondary=options.splits_as_secondary,
            all_alignments=options.all_alignments,
        )
        return Encoder(header, style, format, level, options.eqx)
