"""The flags that make up `mapper.Options`. Each flag's `dest` is the name of its field."""

import argparse
import dataclasses
from pathlib import Path
from typing import Any

from mapper.api.options import FORMATS, Options
from mapper.cli.arguments import add_format, add_memory, add_temp_dir, refuse_flags
from mapper.io.header import fields_of, unescape
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.log import log

_SEEDING_ADVICE = "seeding adapts to each read; seedmap index -k or --pattern sets the seed"

# The rest of bwa mem's flags. They are refused rather than ignored, and can never mean anything else.
BWA_MEM_FLAGS = {
    "-A": "a match scores by its base quality, and a good one counts 1 in AS",
    "-B": "a mismatch costs by its base quality: see --divergence and --ignore-qualities",
    "-O": "use --gap-open, in Phred units",
    "-E": "use --gap-extend, in Phred units",
    "-L": "use --clip, in Phred units, or --end-to-end",
    "-U": "the cost of an unpaired read follows from the insert sizes: see -I and -P",
    "-w": "use --band",
    "-d": "use --x-drop, in Phred units",
    "-x": "no preset is needed: error rates are learned from the reads, or set by --divergence",
    "-k": "use seedmap index -k or --pattern",
    "-r": _SEEDING_ADVICE,
    "-y": _SEEDING_ADVICE,
    "-c": _SEEDING_ADVICE,
    "-D": _SEEDING_ADVICE,
    "-W": _SEEDING_ADVICE,
    "-m": "mate rescue has no rounds, and -S turns it off",
    "-h": "XA lists the near-equal hits, and -a writes all hits as records",
    "-V": "no XR tag is written, but -H can describe contigs in @SQ lines",
}


def add_options(parser: argparse.ArgumentParser, metrics: str = "FILE") -> None:
    """`metrics` is what --duplicate-metrics names."""
    _add_input(parser.add_argument_group("input"))
    _add_library(parser.add_argument_group("library and reference"))
    _add_output(parser.add_argument_group("output"))
    _add_postprocessing(parser.add_argument_group("for variant callers"), metrics)
    _add_placement(parser.add_argument_group("placement"))
    _add_scoring(parser.add_argument_group("scoring (costs are in Phred units)"))
    refuse_flags(parser, "bwa mem", BWA_MEM_FLAGS)
    parser.set_defaults(**{field.name: field.default for field in dataclasses.fields(Options)})
    parser.set_defaults(adapters=[], circular=[])  # argparse appends only to a list


def options_of(args: argparse.Namespace) -> Options:
    values = {field.name: getattr(args, field.name) for field in dataclasses.fields(Options)}
    values["header_lines"] = [line for text in args.header for line in _lines(text)]
    return Options(**values)


def _add_input(group: Any) -> None:
    _switch(group, "-p", "--interleaved", help="in one file, neighbours with the same name are mates")
    _switch(group, "-C", "--copy-comments", help="turn each read's comment into tags")
    _switch(group, "--phred64", help="qualities are Phred+64")
    group.add_argument(
        "-K", "--batch-bases", type=int, metavar="N", help="ignored: records never depend on the threads"
    )


def _add_library(group: Any) -> None:
    add = group.add_argument
    add(
        "--adapter",
        dest="adapters",
        action="append",
        metavar="SEQUENCE",
        help="clip this one too; repeatable",
    )
    add(
        "--no-adapters",
        dest="clip_adapters",
        action="store_false",
        help="look for no adapters or poly-G tails",
    )
    add("--primers", metavar="BED", help="soft-clip the primers of this scheme of amplicons")
    add("--circular", action="append", metavar="NAME", help="this contig is circular, or all are; repeatable")


def _add_output(group: Any) -> None:
    add_format(group, FORMATS)
    group.add_argument(
        "-R", "--read-group", type=unescape, metavar="LINE", help=r"such as '@RG\tID:a\tSM:b\tPL:ILLUMINA'"
    )
    group.add_argument(
        "-H", "--header", action="append", default=[], metavar="LINE|FILE", help="add lines to the header"
    )
    _switch(
        group,
        "-a",
        "--all-alignments",
        help="look for every copy (up to 500 hits a seed), and write each as a secondary record, not as XA",
    )
    _switch(group, "-M", "--splits-as-secondary", help="flag a split read's other parts as secondary")
    _switch(group, "-Y", "--soft-clip-supplementary", help="keep all bases in supplementary records")
    _switch(group, "--eqx", help="write = and X in CIGARs, not M")


def _add_postprocessing(group: Any, metrics: str) -> None:
    _switch(group, "--sort", help="sort by position, and write an index; CRAM is always sorted")
    _switch(group, "--realign", help="sort, and realign reads around indels")
    _switch(group, "--mark-duplicates", help="sort, and flag each library's duplicates")
    _switch(group, "--umi", help="mark duplicates only if their UMIs match, from RX or the read's name")
    group.add_argument(
        "--optical-distance",
        type=int,
        metavar="PIXELS",
        help="mark duplicates, and tag the optical ones: 100, or 2500 for patterned flow cells",
    )
    group.add_argument(
        "--duplicate-metrics", metavar=metrics, help="mark duplicates, and write Picard's metrics"
    )
    add_memory(group)
    add_temp_dir(group)


def _add_placement(group: Any) -> None:
    group.add_argument(
        "-T",
        "--min-score",
        type=int,
        metavar="N",
        help="leave out alignments with a lower AS; a low value adds none that are insignificant",
    )
    group.add_argument(
        "-I", "--insert-size", type=numbers, metavar="MEAN[,SD[,MAX[,MIN]]]", help="default: learned"
    )
    group.add_argument("-S", "--no-rescue", dest="rescue", action="store_false", help="skip mate rescue")
    group.add_argument("-P", "--no-pairing", dest="pairing", action="store_false", help="place mates apart")
    _switch(group, "-5", "--five-prime-primary", help="a split read's first sequenced part is primary")
    _switch(group, "-q", "--keep-supplementary-mapq", help="do not cap it at the primary's")
    _switch(group, "-j", "--ignore-alt", help="treat ALT contigs as primary: ignore the .alt list")
    _switch(group, "--end-to-end", help="allow no clips and no split reads")


def _add_scoring(group: Any) -> None:
    for flag, kind, metavar, meaning in (
        (
            "--divergence",
            float,
            "RATE",
            "one share of differing bases for all reads; turns off the separate scoring of far-diverged "
            "stretches (default: learned)",
        ),
        ("--gap-open", float, "COST", "of a one-base gap (default: learned)"),
        ("--gap-extend", float, "COST", "of each further base (default: %(default)s)"),
        ("--clip", float, "COST", "of each clipped end (default: %(default)s)"),
        (
            "--band",
            int,
            "N",
            "the longest gap sought where no seed shows it, in short and long reads (default: %(default)s)",
        ),
        (
            "--x-drop",
            float,
            "COST",
            "stop extending this far below the best score; a long read is split at four times this "
            "(default: %(default)s)",
        ),
    ):
        group.add_argument(flag, type=kind, metavar=metavar, help=meaning)
    _switch(group, "--ignore-qualities", help="score all bases alike")


def _switch(group: Any, *flags: str, help: str) -> None:
    group.add_argument(*flags, action="store_true", help=help)


def numbers(text: str) -> tuple[float, ...]:
    return tuple(map(float, text.split(",")))


def _lines(text: str) -> list[str]:
    """The header lines of one -H. As in bwa, a value that does not start with @ names a file."""
    return _split(unescape(text)) if text.startswith("@") else _header_file(text)


def _split(text: str) -> list[str]:
    return [line.rstrip("\r") for line in text.split("\n") if line.strip()]


def _header_file(name: str) -> list[str]:
    from mapper.io.lines import numbered_lines

    lines = []
    try:
        for _, raw in numbered_lines(Path(name), "a SAM header"):
            text = raw.decode(errors="surrogateescape")
            # Escapes such as \t are expanded only in a line that has no real tabs.
            for line in _split(text if "\t" in text else unescape(text)):
                fields_of(line)
                lines.append(line)
    except SeedmapError as error:
        cause = str(error).removeprefix(f"{name}: ")
        raise SeedmapError(f"cannot read the header file {name}: {cause}") from error
    if not lines:
        log.warning(f"the header file {name} is empty")
    return lines
