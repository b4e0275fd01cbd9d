"""Indexes and runs each mapper."""

import os
import shutil
from pathlib import Path

from index.seeds import GenomeIndex
from index.storage import open_index
from scripts.benchmark.processes import Cost, run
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
# seedmap without qualities, and with the spaced seed that ranks first in scripts.seed_patterns.
SPACED_SEED = "11110011111111001111"
VARIANTS = {
    "no qualities": (COMMANDS["seedmap"][0], f"{_SEEDMAP} --ignore-qualities"),
    "spaced seed": (
        f"seedmap index -t {{threads}} --pattern {SPACED_SEED} --index {{ref}}.spaced {{ref}}",
        f"{_SEEDMAP} --index {{ref}}.spaced",
    ),
}
REALIGNING = {"seedmap --realign": (COMMANDS["seedmap"][0], f"{_SEEDMAP} --realign")}
_ALL = COMMANDS | VARIANTS | REALIGNING


def installed() -> list[str]:
    return [name for name in COMMANDS if name == "seedmap" or shutil.which(name)]


class Bench:
    def __init__(self, fasta: Path, work: Path, threads: int) -> None:
        work.mkdir(parents=True, exist_ok=True)
        self.work, self.reference, self.threads = work, work / "ref.fa", threads
        self._indexed = set[str]()
        if not self.reference.exists():
            self.reference.symlink_to(fasta.resolve())
        if not self.reference.samefile(fasta):
            raise SystemExit(f"{work} holds the work for another reference")
        run(["seedmap", "compile"], Path(os.devnull))

    def index(self) -> GenomeIndex:
        return open_index(self.reference, None, self.threads)

    def race(self, names: list[str], reads: ReadSet, runs: int) -> dict[str, tuple[Cost, Path]]:
        """The mappers take turns, so that a drifting machine treats them alike."""
        names = [name for name in names if name in FOR_LONG_READS or not reads.recipe.preset]
        rounds = [{name: self.map(name, reads) for name in names} for _ in range(runs)]
        return {name: (Cost.median([one[name][0] for one in rounds]), rounds[0][name][1]) for name in names}

    def build(self, name: str, reads: ReadSet) -> Cost:
        """Builds the mapper's index for these reads, even if it has one."""
        indexing = self._spell(_ALL[name][0], reads)
        cost = run(indexing, Path(os.devnull))
        self._indexed.add(repr(indexing))
        with (self.work / f"{name}.built").open("a") as file:
            print(f"\n{indexing!r}", file=file)
        return cost

    def map(self, name: str, reads: ReadSet) -> tuple[Cost, Path]:
        indexing, mapping = (self._spell(command, reads) for command in _ALL[name])
        built = self.work / f"{name}.built"
        known = built.read_text().splitlines() if built.exists() and indexing[0] != "seedmap" else []
        if repr(indexing) not in {*known, *self._indexed}:
            self.build(name, reads)
        output = Path(f"{reads.stem}.{name}.{'bam' if mapping[0] == 'seedmap' else 'sam'}")
        return run(mapping, output), output

    def _spell(self, command: str, reads: ReadSet) -> list[str]:
        values = {"threads": self.threads, "ref": self.reference, "length": reads.recipe.length}
        words: list[str] = []
        for word in command.split():
            if word == "{reads}":
                words += map(str, reads.paths)
            else:
                words.append(word.format(**values, preset=reads.recipe.preset or "sr"))
        return words
