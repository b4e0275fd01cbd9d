"""Makes the example in testdata/: a random reference, and reads from a sample that differs from it a little.

A read is named `number:contig:start:end`, after the 0-based interval of the reference that it came from.
A panel has the sample's variants.
There is also a small virus, with a scheme of primers and pairs from its amplicons; and a circular
"mitochondrion", with pairs whose short inserts run into an adapter.
"""

import argparse
import gzip
import random
from pathlib import Path

from pysam import reverse_complement

CONTIGS = {"chr1": 40_000, "chr2": 20_000}
REPEAT = slice(5_000, 5_600)  # the same in both contigs
PAIRS, READ_LENGTH, CHIMERAS = 1500, 150, 20
LONG_READS, LONG_LENGTH = 10, 5_000
VARIANT_SPACING = 700
QUALITIES = {37: 90, 25: 7, 11: 3}  # binned, as on recent Illumina instruments, with their shares
VIRUS_LENGTH, AMPLICON_LENGTH, AMPLICON_STEP, PRIMER_LENGTH, AMPLICON_PAIRS = 1700, 280, 200, 24, 20
VIRUS_SNVS = (422, 950)  # the first lies under a primer
DROPOUT = 6  # the amplicon that has no reads
MITO_LENGTH, MITO_PAIRS, MITO_SNV, MITO_INSERTS = 2000, 300, 4, (40, 260)
ADAPTER = "CTGTCTCTTATACACATCT"  # Nextera's

Sample = dict[str, list[str]]  # by contig, what stands in place of each base of the reference


def random_bases(rng: random.Random, count: int) -> str:
    return "".join(rng.choices("ACGT", k=count))


def other_base(rng: random.Random, base: str) -> str:
    return rng.choice("ACGT".replace(base, ""))


def make_reference(rng: random.Random) -> dict[str, str]:
    repeat = random_bases(rng, REPEAT.stop - REPEAT.start)
    return {
        name: random_bases(rng, REPEAT.start) + repeat + random_bases(rng, length - REPEAT.stop)
        for name, length in CONTIGS.items()
    }


def add_variants(rng: random.Random, contig: str) -> list[str]:
    bases = list(contig)
    for at in range(REPEAT.stop + VARIANT_SPACING, len(bases) - VARIANT_SPACING, VARIANT_SPACING):
        kind, size = rng.choice(["change", "change", "insert", "delete"]), rng.choice([1, 2, 5, 12])
        if kind == "change":
            bases[at] = other_base(rng, bases[at])
        elif kind == "insert":
            bases[at] += random_bases(rng, size)
        else:
            bases[at : at + size] = [""] * size
    return bases


def make_panel(rng: random.Random, reference: dict[str, str], sample: Sample) -> str:
    """The text of a VCF file, in which two relatives share the sample's variants between them."""
    lines = ["##fileformat=VCFv4.2", *(f"##contig=<ID={n},length={size}>" for n, size in CONTIGS.items())]
    lines.append('##FORMAT=<ID=GT,Number=1,Type=String,Description="Genotype">')
    lines.append("#CHROM POS ID REF ALT QUAL FILTER INFO FORMAT mother father".replace(" ", "\t"))
    for name, bases in reference.items():
        for at in range(REPEAT.stop + VARIANT_SPACING, len(bases) - VARIANT_SPACING, VARIANT_SPACING):
            deleted = next(size for size, base in enumerate(sample[name][at:]) if base)
            start, end = (at - 1, at + deleted) if deleted else (at, at + 1)
            site = [name, str(start + 1), ".", bases[start:end], "".join(sample[name][start:end])]
            calls = [rng.choice(["0|1", "1|0", "1|1"]) for _ in range(2)]
            lines.append("\t".join([*site, ".", "PASS", ".", "GT", *calls]))
    return "\n".join(lines) + "\n"


def draw_fragment(rng: random.Random, sample: Sample, length: int) -> tuple[str, str]:
    """Where it came from, and its bases."""
    (contig,) = rng.choices(list(CONTIGS), list(CONTIGS.values()))
    start = rng.randrange(CONTIGS[contig] - length)
    bases = "".join(sample[contig][start : start + length])
    return f"{contig}:{start}:{start + length}", rng.choice([bases, reverse_complement(bases)])


def sequenced(rng: random.Random, name: str, bases: str) -> str:
    qualities = rng.choices(list(QUALITIES), list(QUALITIES.values()), k=len(bases))
    called = (other_base(rng, b) if rng.random() < 10 ** (-q / 10) else b for b, q in zip(bases, qualities))
    return f"@{name}\n{''.join(called)}\n+\n{''.join(chr(quality + 33) for quality in qualities)}\n"


def make_pair(rng: random.Random, sample: Sample, number: int) -> tuple[str, str]:
    origin, bases = draw_fragment(rng, sample, round(rng.gauss(400, 40)))
    first, second = bases[:READ_LENGTH], reverse_complement(bases)[:READ_LENGTH]
    if number >= PAIRS - CHIMERAS:  # these start with a piece from elsewhere, and come out as split reads
        first = draw_fragment(rng, sample, 60)[1] + first[:90]
    return sequenced(rng, f"{number}:{origin}/1", first), sequenced(rng, f"{number}:{origin}/2", second)


def make_virus(rng: random.Random) -> tuple[str, list[str], list[str]]:
    """Its bases, the lines of its scheme, and the reads of its amplicons, with mates in turn."""
    reference, scheme, reads = random_bases(rng, VIRUS_LENGTH), [], []
    sample = "".join(other_base(rng, base) if at in VIRUS_SNVS else base for at, base in enumerate(reference))
    for number, start in enumerate(range(10, VIRUS_LENGTH - AMPLICON_LENGTH, AMPLICON_STEP), 1):
        end, pool = start + AMPLICON_LENGTH, 2 - number % 2
        low, high = start + PRIMER_LENGTH, end - PRIMER_LENGTH
        left, right = reference[start:low], reference[high:end]
        scheme.append(f"virus\t{start}\t{low}\tvirus_{number}_LEFT_1\t{pool}\t+\t{left}\n")
        scheme.append(
            f"virus\t{high}\t{end}\tvirus_{number}_RIGHT_1\t{pool}\t-\t{reverse_complement(right)}\n"
        )
        product = left + sample[low:high] + right
        for _ in range(0 if number == DROPOUT else AMPLICON_PAIRS):
            name, strands = f"{len(reads) // 2}:virus:{start}:{end}", [product, reverse_complement(product)]
            rng.shuffle(strands)
            reads += [
                sequenced(rng, f"{name}/{n}", bases[:READ_LENGTH]) for n, bases in enumerate(strands, 1)
            ]
    return reference, scheme, reads


def make_mitochondrion(rng: random.Random) -> tuple[str, list[str]]:
    """Its bases, and reads with mates in turn. An interval may end beyond the circle."""
    reference, reads, tail = random_bases(rng, MITO_LENGTH), [], ADAPTER + random_bases(rng, READ_LENGTH)
    sample = reference[:MITO_SNV] + other_base(rng, reference[MITO_SNV]) + reference[MITO_SNV + 1 :]
    for number in range(MITO_PAIRS):
        start, size = rng.randrange(MITO_LENGTH), rng.randint(*MITO_INSERTS)
        insert, name = (2 * sample)[start : start + size], f"{number}:chrM:{start}:{start + size}"
        strands = rng.sample([insert, reverse_complement(insert)], 2)
        reads += [
            sequenced(rng, f"{name}/{n}", (bases + tail)[:READ_LENGTH]) for n, bases in enumerate(strands, 1)
        ]
    return reference, reads


def write_fasta(path: Path, contigs: dict[str, str]) -> None:
    with path.open("w") as fasta:
        for name, bases in contigs.items():
            print(f">{name}", *(bases[at : at + 80] for at in range(0, len(bases), 80)), sep="\n", file=fasta)


def main(folder: Path) -> None:
    rng = random.Random(1)
    reference = make_reference(rng)
    sample = {name: add_variants(rng, bases) for name, bases in reference.items()}
    firsts, seconds = zip(*(make_pair(rng, sample, number) for number in range(PAIRS)))
    fragments = [draw_fragment(rng, sample, LONG_LENGTH) for _ in range(LONG_READS)]
    long_reads = [sequenced(rng, f"{n}:{origin}", bases) for n, (origin, bases) in enumerate(fragments)]
    write_fasta(folder / "ref.fa", reference)
    (folder / "panel.vcf").write_text(make_panel(random.Random(3), reference, sample))
    virus, scheme, amplicons = make_virus(random.Random(2))
    write_fasta(folder / "virus.fa", {"virus": virus})
    (folder / "primers.bed").write_text("".join(scheme))
    mitochondrion, untrimmed = make_mitochondrion(random.Random(3))
    write_fasta(folder / "mito.fa", {"chrM": mitochondrion})
    files = {"reads_1": firsts, "reads_2": seconds, "long": long_reads}
    for stem, mates in (("amplicons", amplicons), ("mito", untrimmed)):
        files |= {f"{stem}_1": mates[::2], f"{stem}_2": mates[1::2]}
    for name, records in files.items():
        (folder / f"{name}.fq.gz").write_bytes(gzip.compress("".join(records).encode(), mtime=0))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path(__file__).parents[1] / "testdata")
    main(parser.parse_args().folder)
