"""Counts the alleles that the reads spanning a region carry, as at a CRISPR cut site."""

import argparse
import dataclasses
import json
from pathlib import Path

import mapper
from mapper.cli.arguments import add_reference, add_temp_dir, job_settings
from mapper.cli.console import Console
from mapper.io.destination import check_destination, open_destination
from seedmap_runtime.paths import target_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_reference(parser)
    parser.add_argument("alignments", help="BAM, CRAM or SAM")
    parser.add_argument("--region", required=True, help="such as chr1:1000-1060")
    parser.add_argument("-o", "--output", metavar="PATH", help="default: standard output")
    parser.add_argument("--format", choices=("tsv", "json"), help="default: json for a .json file, else tsv")
    parser.add_argument("--min-mapq", type=int, default=0, metavar="N", help="leave out reads with less")
    parser.add_argument("--picture", metavar="PATH.svg", help="also draw the commonest alleles")
    add_temp_dir(parser, "the system's")


def run(args: argparse.Namespace, console: Console) -> None:
    from mapper.api.indexes import locate
    from mapper.api.pictures import check_picture

    output = target_of(args.output)
    inputs = [*locate(args.reference, args.index), Path(args.alignments)]
    check_destination(output, inputs)
    if args.picture is not None:
        check_picture(Path(args.picture), [*inputs, *filter(None, [output])])
    alleles = mapper.count_alleles(
        args.reference, args.alignments, args.region, min_mapq=args.min_mapq, **job_settings(args, console)
    )
    rows = [dataclasses.asdict(allele) | {"share": round(allele.share, 6)} for allele in alleles]
    if args.format == "json" or (args.format is None and output and output.suffix.lower() == ".json"):
        text = json.dumps(rows, indent=2) + "\n"
    else:
        names = [field.name for field in dataclasses.fields(mapper.Allele)]
        text = "".join("\t".join(map(_cell, cells)) + "\n" for cells in [names, *map(dict.values, rows)])
    with open_destination(output) as write:
        write(text.encode())
    if args.picture is not None:
        mapper.draw_alleles(
            args.reference,
            alleles,
            args.region,
            args.picture,
            index_path=args.index,
            progress=console.progress,
        )
    reads = sum(allele.reads for allele in alleles)
    console.message(f"reads that span the region: {reads:,}; alleles: {len(alleles):,}")


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6f}"
    return "." if value in (None, "") else str(value)
