"""Reads from known haplotypes, aligned as carelessly as a mapper that sees each read alone."""

import random
import re
from array import array
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import pysam
from pysam import reverse_complement as reverse_complement

LENGTH = 150
GOOD, POOR = 36, 8
_CLEAN_CIGAR = re.compile(r"(\d+H)?(\d+S)?\d+[M=X]((\d+[MID=X])*\d+[M=X])?(\d+S)?(\d+H)?")


def random_bases(rng, length):
    return "".join(rng.choices("ACGT", k=length))


@dataclass(eq=False)
class Haplotype:
    """Edits are (position, bases deleted, bases inserted), sorted and left-aligned."""

    reference: str
    edits: tuple = ()
    bases: str = field(init=False, repr=False)
    places: list = field(init=False, repr=False)  # of each base; None if it is inserted

    def __post_init__(self):
        self.bases, self.places, done = "", [], 0
        for start, deleted, inserted in [*self.edits, (len(self.reference), 0, "")]:
            self.bases += self.reference[done:start] + inserted
            self.places += range(done, start)
            is_substitution = deleted == len(inserted)
            self.places += range(start, start + deleted) if is_substitution else [None] * len(inserted)
            done = start + deleted

    @property
    def gaps(self):
        return {(start, len(new) - deleted) for start, deleted, new in self.edits if len(new) != deleted}


@dataclass
class Read:
    name: str
    haplotype: Haplotype
    places: list
    bases: str
    qualities: list

    def spans(self, start, end, flank=5):
        placed = [place for place in self.places if place is not None]
        return bool(placed) and placed[0] + flank <= start and end + flank <= placed[-1] + 1


def sequence(rng, name, haplotype, start, length=LENGTH, errors=0.004):
    """Half of the errors fall on bases whose quality warns of it."""
    bases, qualities = list(haplotype.bases[start : start + length]), []
    for at, base in enumerate(bases):
        is_wrong = rng.random() < errors
        qualities.append(POOR if rng.random() < (0.5 if is_wrong else 0.01) else GOOD)
        bases[at] = rng.choice("ACGT".replace(base, "")) if is_wrong else base
    return Read(name, haplotype, haplotype.places[start : start + length], "".join(bases), qualities)


def shotgun(rng, shares, count, around, **settings):
    """`shares` is by haplotype. Reads start up to 200 bases before `around`, and up to 100 after."""
    picks = rng.choices(list(shares), list(shares.values()), k=count)
    return [
        sequence(rng, f"r{n}", pick, around + rng.randrange(-200, 100), **settings)
        for n, pick in enumerate(picks)
    ]


def careless(read, flank=20):
    """(position, CIGAR), or None. Gaps are drawn only between long flanks."""
    runs = groupby(enumerate(read.places), lambda item: None if item[1] is None else item[1] - item[0])
    blocks = [(diagonal, [at for at, _ in run]) for diagonal, run in runs if diagonal is not None]
    if not blocks:
        return None
    longest = max(blocks, key=lambda block: len(block[1]))
    kept = [block for block in blocks if len(block[1]) >= flank + abs(block[0] - longest[0])] or [longest]
    kept = blocks[blocks.index(kept[0]) : blocks.index(kept[-1]) + 1]
    start = kept[0][1][0] - _extension(read, kept[0][0], range(kept[0][1][0] - 1, -1, -1))
    end = kept[-1][1][-1] + 1 + _extension(read, kept[-1][0], range(kept[-1][1][-1] + 1, len(read.bases)))
    cigar, at = f"{start}S", start
    for (diagonal, offsets), (following, after) in pairwise(kept):
        inserted = after[0] - offsets[-1] - 1
        cigar += f"{offsets[-1] + 1 - at}M{inserted}I{following - diagonal + inserted}D"
        at = after[0]
    cigar += f"{end - at}M{len(read.bases) - end}S"
    return start + kept[0][0], re.sub(r"(?<!\d)0\D", "", cigar)


def _extension(read, diagonal, offsets):
    reference, score, best, length = read.haplotype.reference, 0, 0, 0
    for count, at in enumerate(offsets, 1):
        if not 0 <= at + diagonal < len(reference):
            return length
        score += 1 if reference[at + diagonal] == read.bases[at] else -4
        if score > best:
            best, length = score, count
    return len(offsets) if score > best - 5 else length


class Sample:
    """A reference, and records to be written against it."""

    def __init__(self, folder, **contigs):
        self.folder, self.contigs, self.reference = folder, contigs, folder / "ref.fa"
        self.reference.write_text("".join(f">{name}\n{bases}\n" for name, bases in contigs.items()))
        self.header = pysam.AlignmentHeader.from_references(list(contigs), list(map(len, contigs.values())))
        self.records = []

    def add(self, name, bases, position, cigar, flag=0, contig=0, qualities=None, tags=()):
        record = pysam.AlignedSegment(self.header)
        record.query_name, record.flag, record.query_sequence = name, flag, bases
        record.query_qualities = array("B", [GOOD] * len(bases) if qualities is None else qualities) or None
        record.reference_id, record.reference_start = contig, position
        if cigar:
            record.cigarstring, record.mapping_quality = cigar, 60
            edits, md = edits_of(record, self.contigs[record.reference_name])
            tags = [("NM", edits), ("MD", md), *tags]
        record.set_tags(list(tags))
        self.records.append(record)
        return record

    def add_read(self, read, flank=20, **settings):
        if aligned := careless(read, flank):
            return self.add(read.name, read.bases, *aligned, qualities=read.qualities, **settings)

    def write(self, name="in.bam", is_sorted=True, records=None):
        records = self.records if records is None else records
        if is_sorted:
            records = sorted(records, key=_place_of)
        mode = {"bam": "wb", "sam": "w", "cram": "wc"}[name.rpartition(".")[2]]
        path, reference = self.folder / name, str(self.reference)
        with pysam.AlignmentFile(path, mode, header=self.header, reference_filename=reference) as file:
            for record in records:
                file.write(record)
        return path


def _place_of(record):
    """Unplaced records, on the contig -1, sort last."""
    return record.reference_id & 0xFFFF, record.reference_start


def _primaries_of(template):
    return {r.is_read2: r for r in template if not r.is_supplementary and not r.is_secondary}


def link(*records):
    """Fills in all that the records of one template say of each other."""
    for record in records:
        for name, value in _expected(record, records).items():
            record.set_tag(name, value) if name.isupper() else setattr(record, name, value)


def _expected(record, records):
    facts = {}
    parts = [r for r in records if r is not record and r.is_read2 == record.is_read2 and not r.is_secondary]
    if parts and not record.is_secondary:
        facts["SA"] = "".join(
            f"{r.reference_name},{r.reference_start + 1},{'+-'[r.is_reverse]},"
            f"{r.cigarstring.replace('H', 'S')},{r.mapping_quality},{r.get_tag('NM')};"
            for r in sorted(parts, key=lambda r: r.is_supplementary)
        )
    if record.is_paired:
        mate = _primaries_of(records)[not record.is_read2]
        facts |= {"next_reference_id": mate.reference_id, "next_reference_start": mate.reference_start}
        facts |= {"mate_is_reverse": mate.is_reverse, "mate_is_unmapped": mate.is_unmapped}
        if record.is_unmapped:
            facts["reference_start"] = mate.reference_start
        if not mate.is_unmapped:
            facts["MC"] = mate.cigarstring
        if not (mate.is_unmapped or record.is_unmapped) and mate.reference_id == record.reference_id:
            ours, theirs = (r.reference_end if r.is_reverse else r.reference_start for r in (record, mate))
            facts["template_length"] = theirs - ours
    return facts


def edits_of(record, contig):
    """NM and MD."""
    edits, run, md, at, place = 0, 0, "", 0, record.reference_start
    bases = record.query_sequence
    for kind, length in record.cigartuples:
        if kind in (pysam.CMATCH, pysam.CEQUAL, pysam.CDIFF):
            for ours, theirs in zip(bases[at : at + length], contig[place : place + length], strict=True):
                if ours == theirs != "N":
                    run += 1
                else:
                    edits, md, run = edits + 1, f"{md}{run}{theirs}", 0
        elif kind == pysam.CDEL:
            md, run = f"{md}{run}^{contig[place : place + length]}", 0
        edits += length * (kind in (pysam.CINS, pysam.CDEL))
        at += length * (kind in (pysam.CMATCH, pysam.CINS, pysam.CSOFT_CLIP, pysam.CEQUAL, pysam.CDIFF))
        place += length * (kind in (pysam.CMATCH, pysam.CDEL, pysam.CREF_SKIP, pysam.CEQUAL, pysam.CDIFF))
    return edits, f"{md}{run}"


def gaps_of(record):
    """As (position, change in length)."""
    gaps, place = set(), record.reference_start
    for kind, length in record.cigartuples or ():
        if kind in (pysam.CINS, pysam.CDEL):
            gaps.add((place, length if kind == pysam.CINS else -length))
        place += length * (kind in (pysam.CMATCH, pysam.CDEL, pysam.CEQUAL, pysam.CDIFF))
    return gaps


def read_records(path, reference=None):
    with pysam.AlignmentFile(path, reference_filename=reference and str(reference)) as file:
        return list(file)


def assert_consistent(records, contigs, before=None):
    """Sorted; true to the reference and to each other; and, given the records `before`, the same reads."""
    places = list(map(_place_of, records))
    assert places == sorted(places)
    templates = defaultdict(list)
    for record in records:
        templates[record.query_name].append(record)
        if record.has_tag("OA"):
            assert _CLEAN_CIGAR.fullmatch(record.cigarstring)
            assert record.infer_query_length() == record.query_length
            contig = contigs[record.reference_name]
            assert (record.get_tag("NM"), record.get_tag("MD")) == edits_of(record, contig)
    for template in templates.values():
        for record in template:
            for name, value in _expected(record, template).items():
                found = record.get_tag(name) if name.isupper() else getattr(record, name)
                assert found == value, f"{name} of {record}"
    if before is not None:
        assert sorted(map(_lasting, records)) == sorted(map(_lasting, before))


def _lasting(record):
    """All that realignment leaves alone."""
    bases, qualities, *tags = record.to_string().split("\t")[9:]
    tags = [tag for tag in tags if tag[:2] not in ("NM", "MD", "OA", "SA", "MC")]
    return record.query_name, record.flag, record.mapping_quality, bases, qualities, tags


def seeded(seed):
    return random.Random(seed)
