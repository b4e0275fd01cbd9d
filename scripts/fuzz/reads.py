"""Random reads of a reference, from plain ones to those that no sequencer should give."""

from collections.abc import Sequence

from mapper.data.adapters import KNOWN_ADAPTERS
from scripts.fuzz.references import strain
from scripts.synthetic.arrays import crossed_over
from scripts.synthetic.reads import QUALITY_STYLES, Read, Template, sequence
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import (
    AMBIGUOUS,
    add_indels,
    dna,
    either_strand,
    rearrange,
    resolve,
    reverse_complement,
    scatter,
    substitute,
    tandem_repeat,
    window,
)

# Lengths at which a seed first fits, a vector fills, or another code path takes over.
EDGE_LENGTHS = (0, 1, 2, 17, 18, 19, 20, 21, 31, 32, 33, 63, 64, 65, 128, 256, 499, 500, 501, 640, 1000, 1001)


class Sequencer:
    """One sample and its error rates. Either all of its reads have qualities, or none has."""

    def __init__(self, rng: Rng, contigs: Sequence[str]) -> None:
        self.rng = rng
        self.contigs = [resolve(rng, bases) for bases in contigs] if rng.chance(0.7) else contigs
        if rng.chance(0.3):
            self.contigs = [
                crossed_over(rng, bases, rng.log_between(1500, 20_000))[0] for bases in self.contigs
            ]
        self.genome = "".join(self.contigs)
        with_qualities = [style for style in QUALITY_STYLES if style != "none"]
        self.styles = rng.pick([with_qualities, ["binned"], ["fading"], [rng.pick(QUALITY_STYLES)], ["none"]])
        self.substitutions = rng.pick([0, 0.001, 0.01, 0.03, 0.1])
        self.indels = rng.pick([0, 0.0003, 0.003, 0.03])
        self.odd_share = rng.pick([0.05, 0.3, 0.9])
        self.adapter = rng.pick(["", dna(rng, 30), *KNOWN_ADAPTERS]) + "G" * rng.pick([0, 12, 500])

    def single(self, name: str, length: int) -> Read:
        has_tail = length <= 500 and self.rng.chance(self.odd_share / 3)
        bases = (
            self._fragment(self.rng.between(0, length)) + self.adapter if has_tail else self._fragment(length)
        )
        return self.read(name, bases[:length])

    def pair(self, name: str, length: int, insert: int) -> Template:
        rng = self.rng
        fragment = self._fragment(max(int(rng.normal(insert, insert / 8)), 1))
        mates = [fragment, reverse_complement(fragment)]
        if rng.chance(self.odd_share / 3):
            mates[1] = rng.pick([self._fragment(length), fragment, fragment[-length:], dna(rng, length)])
        lengths = [rng.pick(EDGE_LENGTHS) if rng.chance(self.odd_share / 5) else length for _ in mates]
        adapter = self.adapter if rng.chance(0.8) else dna(rng, rng.pick([0, 30]))
        first, second = (self.read(name, (mate + adapter)[:size]) for mate, size in zip(mates, lengths))
        return first, second

    def assembly(self, name: str) -> Read:
        """A whole related genome, as one read."""
        return self.read(name, either_strand(self.rng, strain(self.rng, self.genome)))

    def read(self, name: str, bases: str) -> Read:
        rng = self.rng
        name, bases, qualities = sequence(rng, name, bases, rng.pick(self.styles))
        if rng.chance(self.odd_share / 5):
            bases = scatter(rng, bases, rng.pick([0.001, 0.02, 0.3, 1]), rng.pick(["N", "N", AMBIGUOUS]))
        return name, bases, qualities

    def _fragment(self, length: int) -> str:
        rng = self.rng
        bases = self._odd(length) if length and rng.chance(self.odd_share) else self._plain(length)
        bases = add_indels(rng, substitute(rng, bases, self.substitutions), self.indels, 3)
        return either_strand(rng, bases)

    def _plain(self, length: int) -> str:
        """It may run from one contig into the next."""
        rng = self.rng
        return window(rng, self.genome if rng.chance(0.7) else rng.pick(self.contigs), length)

    def _odd(self, length: int) -> str:
        rng, part = self.rng, self.rng.between(1, length)
        match rng.between(0, 9):
            case 0:  # reaches a contig's end, or overhangs it
                end = either_strand(rng, rng.pick(self.contigs))[-part:]
                return end + dna(rng, rng.pick([0, 1, length - part]))
            case 1:  # a chimera
                count = rng.log_between(2, length // 40 + 2)
                return "".join(either_strand(rng, self._plain(length // count + 1)) for _ in range(count))
            case 2:  # a concatemer
                unit = rng.pick([rng.pick(self.contigs), self._plain(rng.log_between(1, length))])
                return window(rng, unit * (length // len(unit) + 2), length)
            case 3:  # folds back on itself
                half = self._plain(length // 2 + 1)
                return half + reverse_complement(half)
            case 4:
                return rearrange(rng, self._plain(length), rng.log_between(length // 100 + 5, length + 5))
            case 5:  # one deletion
                bases = self._plain(length + rng.log_between(1, 50_000))
                return bases[:part] + bases[max(len(bases) - length + part, part) :]
            case 6:  # an insertion, or a replacement
                bases, size = self._plain(length), rng.log_between(1, length)
                inserted, deleted = dna(rng, size), rng.pick([0, rng.log_between(1, length)])
                return bases[:part] + inserted + bases[part + deleted :]
            case 7:
                return add_indels(rng, substitute(rng, self._plain(length), 0.12), 0.02, 30)
            case 8:
                return self._plain(part - 1) + tandem_repeat(rng, rng.between(1, 6), length - part + 1, 0.02)
            case _:
                return dna(rng, length)


def short_reads(rng: Rng, sequencer: Sequencer) -> list[Template]:
    """Now and then there are enough to learn rates and insert sizes from."""
    length, insert = rng.pick([22, 36, 50, 100, 150, 150, 250, 400]), rng.log_between(40, 3000)
    paired_share, templates = rng.pick([0, 0.7, 1]), []
    for number in range(rng.log_between(20, 1500)):
        if rng.chance(paired_share):
            templates.append(sequencer.pair(f"r{number}", length, insert))
        else:
            size = rng.pick([length, length, rng.pick(EDGE_LENGTHS), rng.between(1, 500)])
            templates.append(sequencer.single(f"r{number}", size))
    return templates


def long_reads(rng: Rng, sequencer: Sequencer) -> list[Template]:
    """With a few short reads and pairs among them."""
    longest, templates = rng.log_between(1000, 200_000), []
    for number in range(rng.between(1, min(600_000 // longest, 60))):
        length = rng.pick(EDGE_LENGTHS) if rng.chance(0.1) else rng.between(501, longest)
        if length and rng.chance(0.1):
            templates.append(sequencer.pair(f"r{number}", length, 2 * length))
        else:
            templates.append(sequencer.single(f"r{number}", length))
    return templates


def assemblies(rng: Rng, sequencer: Sequencer) -> list[Template]:
    """Related genomes, and then a read of any kind that is as long."""
    templates: list[Template] = [sequencer.assembly(f"r{number}") for number in range(rng.between(1, 2))]
    return [*templates, sequencer.single("other", len(sequencer.genome))]
