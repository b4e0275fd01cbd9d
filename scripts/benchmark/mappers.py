"""Indexes and runs each mapper, and takes the whole process's cost."""

import os
import shutil
import statistics
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from index.pattern import DEFAULT_PATTERN
from index.seeds import GenomeIndex
from index.storage import open_index
from scripts.benchmark.simulate import ReadSet

# How to index, and how to map. The peers write plain SAM, their fastest output, and seedmap compressed BAM.
_SEEDMAP = "seedmap map -t {threads} --format bam {ref} {reads}"
COMMANDS = {
    "seedmap": ("seedmap index -t {threads} {ref}", _SEEDMAP),
    "strobealign": (
        "strobealign -t {threads} --create-index -r {length} {ref}",
        "strobealign -t {threads} --use-index -r {length} {ref} {reads}",
    ),
    "minibwa": ("minibwa index -t{threads} {ref}", "minibwa map -t{threads} {ref} {reads}"),
    "minimap2": (
        "minimap2 -t{threads} -x {preset} -d {ref}.{preset} {ref}",
        "minimap2 -t{threads} -ax {preset} {ref}.{preset} {reads}",
    ),
    "bwa": ("bwa index {ref}", "bwa mem -t{threads} {ref} {reads}"),
}
FOR_LONG_READS = ("seedmap", "minimap2")
# seedmap with one feature switched off. The k-mer cares for as many bases as the spaced seed does.
VARIANTS = {
    "no qualities": (COMMANDS["seedmap"][0], f"{_SEEDMAP} --ignore-qualities"),
    "k-mer seeds": (
        f"seedmap index -t {{threads}} -k {DEFAULT_PATTERN.count('1')} --index {{ref}}.kmer {{ref}}",
        f"{_SEEDMAP} --index {{ref}}.kmer",
    ),
}
# A process starts with its parent's peak memory, so a small one is put in between.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call(sys.argv[1:])
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, file=sys.stderr)
sys.exit(status)
"""


class Cost(NamedTuple):
    wall: float
    cpu: float
    megabytes: float


def installed() -> list[str]:
    return [name for name in COMMANDS if name == "seedmap" or shutil.which(name)]


class Bench:
    def __init__(self, fasta: Path, work: Path, threads: int) -> None:
        work.mkdir(parents=True, exist_ok=True)
        self.reference, self._threads, self._indexed = work / "ref.fa", threads, set[str]()
        if not self.reference.exists():
            self.reference.symlink_to(fasta.resolve())
        if not self.reference.samefile(fasta):
            raise SystemExit(f"{work} holds the work for another reference")
        self._run(["seedmap", "compile"], Path(os.devnull))

    def index(self) -> GenomeIndex:
        return open_index(self.reference, None, self._threads)

    def race(self, names: list[str], reads: ReadSet, runs: int) -> dict[str, tuple[Cost, Path]]:
        """The mappers take turns, so that a drifting machine treats them alike."""
        names = [name for name in names if name in FOR_LONG_READS or not reads.recipe.preset]
        rounds = [{name: self.map(name, reads) for name in names} for _ in range(runs)]
        return {
            name: (Cost(*map(statistics.median, zip(*(one[name][0] for one in rounds)))), rounds[0][name][1])
            for name in names
        }

    def map(self, name: str, reads: ReadSet) -> tuple[Cost, Path]:
        indexing, mapping = (self._spell(command, reads) for command in (COMMANDS | VARIANTS)[name])
        built = self.reference.with_name(f"{name}.built")
        known = built.read_text().splitlines() if built.exists() and indexing[0] != "seedmap" else []
        if repr(indexing) not in {*known, *self._indexed}:
            self._run(indexing, Path(os.devnull))
            self._indexed.add(repr(indexing))
            built.write_text("\n".join([*known, repr(indexing)]))
        output = Path(f"{reads.stem}.{name}.{'bam' if mapping[0] == 'seedmap' else 'sam'}")
        return self._run(mapping, output), output

    def _spell(self, command: str, reads: ReadSet) -> list[str]:
        values = {"threads": self._threads, "ref": self.reference, "length": reads.recipe.length}
        words = []
        for word in command.split():
            filled = (
                reads.paths
                if word == "{reads}"
                else [word.format(**values, preset=reads.recipe.preset or "sr")]
            )
            words += map(str, filled)
        return words

    def _run(self, command: list[str], output: Path) -> Cost:
        if command[0] == "seedmap":
            command = [sys.executable, "-m", "mapper", *command[1:]]
        with output.open("wb") as file:
            began = time.perf_counter()
            done = subprocess.run(
                [sys.executable, "-S", "-c", _LAUNCHER, *command], stdout=file, stderr=subprocess.PIPE
            )
            wall = time.perf_counter() - began
        if done.returncode:
            raise SystemExit(f"{' '.join(command)} failed:\n{done.stderr.decode()[-2000:]}")
        return Cost(wall, *map(float, done.stderr.split()[-2:]))
