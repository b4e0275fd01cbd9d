"""Mapping with a panel, beside mapping without one."""

import pysam
import pytest

import mapper
from scripts.synthetic.reads import reads_of, sequence, sequence_pair, write_reads, write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna, either_strand, reverse_complement, substitute
from scripts.synthetic.variants import Site, spell, write_vcf
from scripts.validation.mapping import mapping_faults

FAR, PARALOGUE = slice(5000, 6500), 40_000  # the haplotype is nearer to a copy than to its own locus
SNV, SHORT_DELETION, SHORT_INSERTION, LONG_INSERTION, LONG_DELETION = 10_000, 12_000, 14_000, 20_000, 30_000
MOBILE = slice(50_000, 53_000)  # the long insertion is a diverged copy of this


class World:
    def __init__(self, folder):
        rng, self.folder = Rng(1), folder
        bases = dna(rng, 60_000)
        far = substitute(rng, bases[FAR], 0.12)
        self.bases = bases = bases[:PARALOGUE] + substitute(rng, far, 0.03) + bases[PARALOGUE + len(far) :]
        self.inserted = substitute(rng, bases[MOBILE], 0.05)
        changes = [(at, 1, new) for at, new in enumerate(far, FAR.start) if new != bases[at]]
        changes += [
            (SNV, 1, substitute(rng, bases[SNV], 1)),
            (SHORT_DELETION, 31, bases[SHORT_DELETION]),
            (SHORT_INSERTION, 1, bases[SHORT_INSERTION] + dna(rng, 40)),
            (LONG_INSERTION, 1, bases[LONG_INSERTION] + self.inserted),
            (LONG_DELETION, 2001, bases[LONG_DELETION]),
        ]
        self.sites = [Site("c", at, (bases[at : at + size], new), (1, 0)) for at, size, new in changes]
        self.haplotype, self.contigs = spell(bases, self.sites, 0), {"other": dna(rng, 900), "c": bases}
        self.fasta = write_reference(folder / "ref.fa", self.contigs)
        self.plain, self.panel = mapper.build_index(self.fasta), self.index("phased")

    def index(self, style):
        panel = write_vcf(self.folder / f"{style}.vcf", self.contigs, self.sites, style)
        return mapper.build_index(self.fasta, self.folder / f"{style}.smi", variants=panel)

    def around(self, position, before, after):
        """The haplotype's bases, around the base that follows one of the reference."""
        at = int(self.haplotype.origins.searchsorted(position)) + 1
        return self.haplotype.bases[at - before : at + after]

    def map(self, templates, index=None):
        """The primary records, once all have been checked."""
        records = list(mapper.Mapper(index or self.panel).map_reads(templates, threads=1))
        assert list(mapping_faults(records, templates, self.contigs, mapper.Options())) == []
        return [record for record in records if not record.is_supplementary]

    def map_strands(self, bases, index=None):
        return self.map([("f", bases, None), ("r", reverse_complement(bases), None)], index)

    def far_reads(self, kind):
        rng, templates = Rng(2), []
        for number in range(30):
            bases = either_strand(rng, self.around(FAR.start + 15 * number, 0, 1000))
            if kind == "pairs":
                templates.append(sequence_pair(rng, f"r{number}", bases[:400], 150, "binned"))
            else:
                templates.append(
                    sequence(rng, f"r{number}", bases[: 100 if kind == "single" else None], "binned")
                )
        return templates


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("haplotypes"))


def is_at_far_locus(record):
    return FAR.start <= record.reference_start < FAR.stop


@pytest.mark.parametrize("style", ["phased", "unphased", "frequencies"])
@pytest.mark.parametrize("kind", ["pairs", "single", "long"])
def test_reads_of_a_diverged_haplotype_leave_its_paralogue(world, kind, style):
    templates = world.far_reads(kind)
    assert sum(map(is_at_far_locus, world.map(templates, world.plain))) <= len(templates) // 5
    records = world.map(templates, world.index(style))
    placed = [record for record in records if is_at_far_locus(record) and record.mapping_quality >= 10]
    assert len(placed) >= 0.85 * len(records)
    assert all(record.get_tag("YH") > 3 and "S" not in record.cigarstring for record in placed)
    assert all(record.is_proper_pair == (kind == "pairs") for record in placed)


@pytest.mark.parametrize("length", [150, 1000])
def test_reads_of_the_paralogue_stay_there(world, length):
    for record in world.map_strands(world.bases[PARALOGUE + 200 :][:length]):
        assert (record.reference_start, record.has_tag("YH")) == (PARALOGUE + 200, False)
        assert record.mapping_quality >= 20


def test_a_known_snv_is_a_mismatch_that_costs_no_score(world):
    for record in world.map_strands(world.around(SNV, 99, 1)):
        assert (record.cigarstring, record.get_tag("NM"), record.get_tag("YH")) == ("100M", 1, 1)
        assert record.get_tag("AS") == world.map_strands(world.bases[:100])[0].get_tag("AS")


@pytest.mark.parametrize(
    ("position", "gap", "after"), [(SHORT_DELETION, "30D", 6), (SHORT_INSERTION, "40I", 46)]
)
def test_a_known_gap_shows_near_the_end_of_a_read(world, position, gap, after):
    bases = world.around(position, 100, after)
    assert all(gap not in record.cigarstring for record in world.map_strands(bases, world.plain))
    assert all(gap in record.cigarstring and record.has_tag("YH") for record in world.map_strands(bases))


@pytest.mark.parametrize("position", [SHORT_DELETION, SHORT_INSERTION, LONG_INSERTION, LONG_DELETION])
def test_no_known_gap_shows_in_reads_that_lack_it(world, position):
    """Not even where an error in the last base makes it that of the haplotype."""
    reads = [world.bases[start : start + 100] for start in range(position - 110, position + 50)]
    reads.append(world.around(position, 99, 1))
    records = world.map([(f"r{number}", bases, None) for number, bases in enumerate(reads)])
    assert {(record.cigarstring, record.mapping_quality) for record in records[:-1]} == {("100M", 60)}
    assert not any(record.has_tag("YH") for record in records[:-1])
    assert records[-1].cigarstring in ("100M", "99M1S")


@pytest.mark.parametrize("length", [150, 1500])
def test_a_read_within_a_known_insertion_stays_off_its_paralogue(world, length):
    bases = world.inserted[700 : 700 + length]
    assert all(record.is_mapped for record in world.map_strands(bases, world.plain))
    assert all(record.is_unmapped for record in world.map_strands(bases))
    own = world.map_strands(world.bases[MOBILE][700 : 700 + length])
    assert all(
        record.reference_start == MOBILE.start + 700 and record.mapping_quality >= 30 for record in own
    )


@pytest.mark.parametrize("scale", [1, 10])
def test_a_read_that_runs_into_a_known_insertion_is_clipped_there(world, scale):
    for record in world.map_strands(world.around(LONG_INSERTION, 50 * scale, 100 * scale)):
        assert abs(record.reference_end - LONG_INSERTION) < 10 and not record.has_tag("SA")


def test_end_to_end_allows_no_clip_in_a_known_insertion(world):
    aligner = mapper.Mapper(world.panel, mapper.Options(end_to_end=True))
    (record,) = aligner.map_read(("r", world.around(LONG_INSERTION, 100, 50), None))
    assert (record.reference_start, record.cigarstring) == (LONG_INSERTION - 99, "150M")


def test_a_known_snv_does_not_draw_a_read_over_its_contigs_end(world, tmp_path):
    base = substitute(Rng(1), world.bases[0], 1)
    panel = write_vcf(tmp_path / "a.vcf", world.contigs, [Site("c", 0, (world.bases[0], base), (1, 1))])
    index = mapper.build_index(world.fasta, tmp_path / "a.smi", variants=panel)
    records = world.map_strands(world.contigs["other"][-99:] + base, index)
    assert [record.cigarstring for record in records] == ["99M1S"] * 2


def test_a_short_read_across_a_long_deletion_is_split(world):
    for record in world.map_strands(world.around(LONG_DELETION, 90, 60)):
        assert abs(record.reference_end - LONG_DELETION) < 10
        assert abs(int(record.get_tag("SA").split(",")[1]) - LONG_DELETION - 2000) < 10


def test_a_long_read_shows_long_known_gaps(world):
    for record in world.map_strands(world.around(LONG_INSERTION, 3000, 18_000)):
        assert "3000I" in record.cigarstring and "2000D" in record.cigarstring


@pytest.mark.parametrize(
    ("start", "step", "is_doubted"),
    [(FAR.start + 500, 1, True), (45_000, 1, False), (FAR.start + 500, 3, False)],
)
def test_a_new_haplotype_is_doubted_at_a_polymorphic_locus_of_a_full_panel(
    world, tmp_path, start, step, is_doubted
):
    rng, sites = Rng(3), world.sites[::step]
    contigs = {"c": world.bases[:PARALOGUE] + world.bases[44_000:]}
    panel = write_vcf(tmp_path / "a.vcf", contigs, sites)
    index = mapper.build_index(write_reference(tmp_path / "a.fa", contigs), variants=panel)
    pair = sequence_pair(rng, "new", substitute(rng, contigs["c"][start : start + 400], 0.05), 150, "all 93")
    usual = [(f"u{at}", world.bases[at : at + 300], "I" * 300) for at in range(7000, 37_000, 20)]
    records = list(mapper.Mapper(index).map_reads([*usual, *world.far_reads("pairs"), pair]))
    assert [record.mapping_quality < 10 for record in records[-2:]] == [is_doubted] * 2


def test_map_and_batch_need_no_flag_and_realigning_keeps_what_the_panel_placed(world, seedmap, tmp_path):
    reads = [read for template in world.far_reads("pairs") for read in reads_of(template)]
    reads = [(f"r{number}", *read[1:]) for number, read in enumerate(reads)]
    reads += [("gap", world.around(SHORT_DELETION, 100, 6), "I" * 106)]
    fastq, index = write_reads(tmp_path / "reads.fq", reads), ["--index", world.panel.path]
    (tmp_path / "sheet.csv").write_text("sample,fastq_1\nbatch,reads.fq\n")
    expected = sorted((one.query_name, one.reference_start, one.cigarstring) for one in world.map(reads))
    commands = {
        "map": [fastq, "--realign", "-o", tmp_path / "map.bam"],
        "batch": [tmp_path / "sheet.csv", "--realign", "-o", tmp_path],
        "realign": [tmp_path / "map.bam", "-o", tmp_path / "realign.bam"],
    }
    for name, words in commands.items():
        assert seedmap(name, world.fasta, *words, *index).returncode == 0
        with pysam.AlignmentFile(tmp_path / f"{name}.bam") as file:
            assert file.references == tuple(world.contigs)
            assert file.header["CO"] == [f"seedmap panel: {world.panel.panel}"]
            assert sorted((one.query_name, one.reference_start, one.cigarstring) for one in file) == expected


def test_realigning_offers_a_known_gap_to_another_mappers_reads(world, tmp_path):
    reads = [(f"r{n}", world.around(SHORT_DELETION, 100 + n, 4), None) for n in range(8)]
    mapper.map_files(world.plain, write_reads(tmp_path / "a.fa", reads), tmp_path / "a.bam")
    moved = [
        mapper.realign_files(one, tmp_path / "a.bam", tmp_path / "b.bam")
        for one in (world.plain, world.panel)
    ]
    assert moved[0] == [0] and moved[1][0] > 0


def test_a_batch_maps_again_when_the_panel_changes(world, tmp_path):
    write_reads(tmp_path / "reads.fq", world.far_reads("single"))
    (sheet := tmp_path / "sheet.csv").write_text("sample,fastq_1\na,reads.fq\n")
    indexes = world.plain, world.panel, world.panel
    statuses = [mapper.map_samples(index, sheet, tmp_path)[0].status for index in indexes]
    assert statuses == ["mapped", "mapped", "up to date"]


def test_a_files_name_stays_text_in_the_header(world, tmp_path):
    panel = write_vcf(tmp_path / "é\t\n@SQ.vcf", world.contigs, world.sites)
    header = mapper.Mapper(mapper.build_index(world.fasta, tmp_path / "a.smi", variants=panel)).header
    assert len(header["CO"]) == 1 and "@SQ.vcf" in header["CO"][0] and header.nreferences == 2
