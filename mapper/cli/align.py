"""Aligns each query to each target, exactly. A gap of L letters costs open + L x extend."""

import argparse

from mapper.cli.console import Console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name in ("query", "target"):
        parser.add_argument(name, help="a FASTA or FASTQ file, - for standard input, or the sequence itself")
    parser.add_argument(
        "--mode",
        choices=("global", "local", "semiglobal", "overlap", "extend"),
        default="global",
        help="global (default): both whole; local: the best parts; semiglobal: the whole query within the "
        "target; overlap: both ends of both are free; extend: from the starts to wherever scores best",
    )

    add = parser.add_argument_group("scores").add_argument
    add("--match", type=float, metavar="N", help="score of like letters (default: 2)")
    add("--mismatch", type=float, metavar="N", help="cost of unlike letters (default: 3)")
    add("--transition", type=float, metavar="N", help="cost of A-G and C-T; implies --iupac")
    add("--iupac", action="store_true", help="score an ambiguous base as the mean of those it stands for")
    add("--matrix", metavar="NAME", help="BLOSUM62, PAM250, ..., or a file in NCBI's format")
    add("--gap-open", type=float, default=5, metavar="N", help="default: 5")
    add("--gap-extend", type=float, default=2, metavar="N", help="default: 2")
    add("--frameshift", type=float, default=0, metavar="N", help="extra cost of a gap that is out of frame")
    add("--qualities", action="store_true", help="weigh each base of a FASTQ query by its Phred+33 quality")
    add("--profile", choices=("query", "target", "both"), help="read that file as one multiple alignment")
    add("--pseudocounts", type=float, default=5, metavar="N", help="of a profile, in rows (default: 5)")

    add = parser.add_argument_group("limits").add_argument
    add("--band", type=int, metavar="N", help="stay within N diagonals of the corners'")
    add("--x-drop", type=float, metavar="N", help="in the mode extend, give up N below the best score")
    add("--max-memory", type=float, default=1000, metavar="MB", help="for a table of scores (default: 1000)")

    output = parser.add_argument_group("output")
    add = output.add_argument
    add("--format", choices=("text", "json", "sam"), default="text", help="default: text")
    add("-o", "--output", metavar="PATH", help="default: standard output")
    add("--count", action="store_true", help="count the optimal alignments")
    add("--posterior", action="store_true", help="add the likelihood, and each column's probability")
    add("--score-matrix", action="store_true", help="add the score of every cell")
    add("--plot", metavar="PATH", help="draw a dot plot of one pair, as .png or .svg")
    add("--word-size", type=int, metavar="N", help="of the dot plot (default: by the lengths)")
    add = output.add_mutually_exclusive_group().add_argument
    add("--score-only", action="store_true", help="find no alignment, which is faster")
    add("--optimal", type=int, metavar="N", help="list up to N alignments that share the best score")
    add("--best", type=int, metavar="N", help="list the N best local alignments that share no pair")


def run(args: argparse.Namespace, console: Console) -> None:
    from mapper.pairwise.command import run_command  # imported here, to keep other commands quick

    run_command(args)
