"""Made-up genomes and reads. Every record that is mapped through here is checked against its reference."""

import random

import pysam

import mapper
from scripts.validation.alignment import alignment_faults
from scripts.validation.faults import faults_at


def dna(rng, length):
    return "".join(rng.choices("ACGT", k=length))


def flip(bases):
    return pysam.reverse_complement(bases)


def changed(bases, *places):
    """With another base at each of these places."""
    letters = list(bases)
    for at in places:
        letters[at] = "CGTA"["ACGT".index(letters[at])]
    return "".join(letters)


def noisy(rng, bases, substitutions, indels=0.0):
    letters = []
    for base in bases:
        roll = rng.random()
        if roll >= indels / 2:
            letters.append(rng.choice("ACGT".replace(base, "")) if rng.random() < substitutions else base)
        if indels / 2 <= roll < indels:
            letters.append(rng.choice("ACGT"))
    return "".join(letters)


def read(bases, name="read", quality="I"):
    return name, bases, quality and quality * len(bases)


def pair_from(fragment, name="pair", lengths=(100, 100), quality="I"):
    return read(fragment[: lengths[0]], name, quality), read(flip(fragment)[: lengths[1]], name, quality)


def gaps(record, least=1):
    """(position, "I" or "D", length) of each."""
    found, at = [], record.reference_start
    for kind, length in record.cigartuples:
        if kind in (pysam.CINS, pysam.CDEL) and length >= least:
            found.append((at, "MID"[kind], length))
        at += length * (kind in (pysam.CMATCH, pysam.CDEL))
    return found


class World:
    def __init__(self, folder, contigs, **pattern):
        self.contigs, self.fasta = contigs, folder / "world.fa"
        self.fasta.write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
        self.index = mapper.build_index(self.fasta, threads=1, **pattern)

    def map(self, items, threads=1, **options):
        records = list(mapper.Mapper(self.index, mapper.Options(**options)).map_reads(items, threads=threads))
        for record in records:
            if not record.is_unmapped and record.query_sequence:
                check(record, self.contigs[record.reference_name].upper())
        return records

    def one(self, bases, quality="I", **options):
        (record,) = self.map([read(bases, quality=quality)], **options)
        return record

    def primaries(self, items, **options):
        return [record for record in self.map(items, **options) if not record.flag & 0x900]


def check(record, contig):
    faults = list(alignment_faults(record, contig))
    assert not faults, list(faults_at(record, faults))


def repetitive_contigs(seed):
    """Unique sequence, a repeat family, near-identical copies, tandem repeats, Ns and tiny contigs."""
    rng = random.Random(seed)
    family, copied = dna(rng, 300), dna(rng, 2000)
    pieces = [dna(rng, 400) + noisy(rng, family, rng.choice([0.01, 0.08]), 0.003) for _ in range(80)]
    pieces += [dna(rng, 300) + dna(rng, rng.choice([1, 2, 5, 31])) * 20 for _ in range(12)]
    pieces += [copied, flip(noisy(rng, copied, 0.003)), "N" * 300, "RYK", dna(rng, 500).lower()]
    rng.shuffle(pieces)
    middle = len(pieces) // 2
    return {
        "a": "".join(pieces[:middle]),
        "tiny": "ACG",
        "short": dna(rng, 70),
        "b": "".join(pieces[middle:]),
    }


def dirty_fragments(contigs, count, seed, long_share=0.01):
    """Pairs and single reads of all lengths, with errors, adapters, chimeras and overhangs."""
    rng, text = random.Random(seed), "".join(contigs.values()).upper()

    def piece(length):
        start = rng.randrange(-50, len(text))
        bases = noisy(
            rng, text[max(start, 0) : start + length], rng.choice([0, 0.003, 0.04]), rng.choice([0, 0.004])
        )
        return bases if rng.random() < 0.5 else flip(bases)

    def sequenced(name, bases):
        return name, bases, "".join(rng.choices("I5+#", [90, 6, 3, 1], k=len(bases)))

    for number in range(count):
        roll, name = rng.random(), f"f{number}"
        fragment = (
            piece(rng.randrange(200, 500))
            if roll < 0.85
            else piece(80) + dna(rng, rng.choice([0, 30])) + piece(300)
        )
        if rng.random() < long_share:
            yield sequenced(name, piece(rng.randrange(400, 4000)) + fragment)
        elif number % 5:
            yield sequenced(name, fragment[:150]), sequenced(name, flip(fragment)[:125])
        else:
            yield sequenced(name, fragment[: rng.choice([0, 10, 19, 20, 33, 64, 250, 500])])
