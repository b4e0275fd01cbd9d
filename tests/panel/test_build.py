import tracemalloc
from itertools import pairwise

import pytest

import mapper
from mapper.panel import clusters
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import diverge, dna, substitute
from scripts.synthetic.variants import Site, population, spell, write_vcf
from scripts.validation.panel import panel_faults, stretch_cores

CONTIGS = {"chr1": dna(Rng(1), 30_000), "chr2": dna(Rng(2), 10_000)}
BASES = CONTIGS["chr1"]


@pytest.fixture
def fasta(tmp_path):
    return write_reference(tmp_path / "ref.fa", CONTIGS)


@pytest.fixture
def build(fasta):
    def run(sites, style="phased", **options):
        panel = write_vcf(fasta.with_name("panel.vcf"), CONTIGS, sites, style)
        return mapper.build_index(fasta, variants=panel, **options)

    return run


def snv(position, *calls):
    return Site("chr1", position, (BASES[position], substitute(Rng(0), BASES[position], 1)), calls)


def insertion(position, bases, *calls):
    return Site("chr1", position, (BASES[position], BASES[position] + bases), calls)


def deletion(position, length, *calls):
    return Site("chr1", position, (BASES[position : position + length + 1], BASES[position]), calls)


def edits_by_stretch(index):
    """The bases that each edit deletes and inserts."""
    panel = index._data.reference.panel
    firsts = panel.stretches["first_edit"]
    return sorted(panel.edits[a:b][["deleted", "inserted"]].tolist() for a, b in pairwise(firsts))


def test_stretches_are_parts_of_the_haplotypes_and_hold_every_indel(build):
    sites = [site for site in population(Rng(3), CONTIGS, 6, 0.3) if site.position % 25 == 0]
    reference = build(sites)._data.reference
    haplotypes = [
        spell(bases, [site for site in sites if site.contig == name], number).bases
        for name, bases in CONTIGS.items()
        for number in range(6)
    ]
    assert list(panel_faults(reference, haplotypes)) == []
    gaps = reference.panel.edits[reference.panel.edits["inserted"] != reference.panel.edits["deleted"]]
    assert len(set(gaps["origin"])) == sum(len(ref) != len(alt) for _, _, (ref, alt), _ in sites) > 30


def test_a_lone_snv_needs_no_stretch_and_a_shared_stretch_is_stored_once(build):
    index = build([snv(500, 1, 1, 0, 1), deletion(2000, 5, 1, 1, 0, 1)])
    assert edits_by_stretch(index) == [[(5, 0)]]


@pytest.mark.parametrize(
    ("style", "expected"),
    [
        ("phased", [[(3, 0), (0, 2)]]),
        ("haploid", [[(3, 0), (0, 2)]]),
        *((style, [[(0, 2)], [(3, 0)], [(3, 0), (0, 2)]]) for style in ("unphased", "frequencies", "sites")),
    ],
)
def test_indels_of_unknown_phase_are_kept_alone_too(build, style, expected):
    assert edits_by_stretch(build([deletion(900, 3, 1, 0), insertion(950, "GG", 1, 0)], style)) == expected


def test_alleles_that_overlap_on_one_haplotype_are_both_kept(build):
    assert edits_by_stretch(build([deletion(900, 30, 1, 0), deletion(910, 4, 1, 0)])) == [[(4, 0)], [(30, 0)]]


@pytest.mark.parametrize("length", [8, 300, 20_000])
def test_a_long_allele_that_resembles_ref_becomes_snvs_and_short_gaps(build, length):
    old = BASES[1000 : 1000 + length]
    new = substitute(Rng(1), old[0], 1) + diverge(Rng(2), old[1:-1], 0.02) + substitute(Rng(3), old[-1], 1)
    site = Site("chr1", 1000, (old, new), (1, 0))
    index = build([site, deletion(1000 + length + 10, 1, 1, 0)])
    assert list(panel_faults(index._data.reference, [BASES[:1000] + new + BASES[1000 + length :]])) == []
    assert max(max(edit) for edits in edits_by_stretch(index) for edit in edits) < 10


def test_an_allele_that_is_unlike_ref_stays_whole(build):
    new = dna(Rng(4), 3000)
    (core,) = stretch_cores(build([Site("chr1", 1000, (BASES[1000:1400], new), (1, 0))])._data.reference)
    assert core in new and len(core) > 2990


def test_the_index_depends_on_no_order_split_or_threads(build, fasta, monkeypatch):
    monkeypatch.setattr(clusters, "BLOCK_ALLELES", 50)
    sites = [site for site in population(Rng(5), CONTIGS, 4, 0.3) if site.position % 25 == 0]
    whole = build(sites, threads=1).panel
    files = [
        write_vcf(fasta.with_name(name), CONTIGS, [site for site in sites[::-1] if site.contig == name])
        for name in ("chr2", "chr1")
    ]
    assert mapper.build_index(fasta, variants=files, threads=3).panel == whole.replace(
        "panel.vcf", "chr2, chr1"
    )


def test_memory_does_not_grow_with_the_samples(fasta):
    peaks = []
    for samples in (1, 1, 4000):
        calls = "\t0|1" * samples
        with fasta.with_name("a.vcf").open("w") as file:
            for contig, at, alleles, _ in (snv(at) for at in range(0, 30_000, 20)):
                print(contig, at + 1, ".", *alleles, ".\t.\t.\tGT" + calls, sep="\t", file=file)
        tracemalloc.start()
        mapper.build_index(fasta, variants=fasta.with_name("a.vcf"))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < 4000 * 1500 // 2  # half a byte for each genotype


def test_the_summary_counts_what_is_skipped(seedmap, fasta):
    sites = [snv(at, 1, 0, 1, 0) for at in range(0, 3000, 10)]
    sites += [snv(4000, 0, 0, 0, 0), snv(4010, 0, 1, 0, 0), snv(4020, 1, 1, 1, 1)._replace(contig="chrUn")]
    sites += [Site("chr1", 5000, (BASES[5000], "<INV>", "<DUP>"), (1, 2, 0, 0))]
    sites += [Site("chr1", 6000, snv(6000).alleles[::-1], (1, 1, 0, 0))]
    panel = write_vcf(fasta.with_name("panel.vcf"), CONTIGS, sites)
    panel.write_text(panel.read_text().replace("PASS", "LowQual", 1))
    result = seedmap("index", fasta, "--variants", panel, "--min-frequency", 0.3)
    assert result.returncode == 0 and "panel: 299 alleles of 2 samples from panel.vcf" in result.stderr
    assert (
        "skipped 2 symbolic or with N, 1 on other contigs, 1 with another REF, 1 that failed a filter, "
        "1 that no sample carries, 1 below the least frequency"
    ) in result.stderr
    assert "chr1:6001 REF is" in result.stderr and "lacks, such as 'chrUn'" in result.stderr


def test_min_frequency_uses_af_and_spares_alleles_without_one(build):
    sites = [snv(100, 1, 0, 0, 0), snv(200, 1, 1, 0, 0)]
    assert build(sites, "frequencies", min_frequency=0.5).panel.startswith("1 allele from")
    assert build(sites, "sites", min_frequency=0.5).panel.startswith("2 alleles from")


@pytest.mark.parametrize(
    ("sites", "flags", "cause"),
    [
        ([snv(9, 1, 0)._replace(contig="1")], [], "it has '1' where the reference has 'chr1'"),
        ([Site("chr1", 9, snv(9).alleles[::-1], (1, 0))], [], f"but the reference has '{BASES[9]}'. The REF"),
        ([snv(9, 1, 0)._replace(position=10**6)], [], "off the contig"),
        ([snv(9, 1, 0)._replace(contig="NC_1")], [], "no allele can be used; skipped 1 on other contigs"),
        ([], [], "no allele can be used, as there is none"),
        ([snv(9, 1, 0)], ["--min-frequency", "5"], "between 0 and 1"),
        ([snv(9, 1, 0)], ["--variants", "absent.vcf"], "absent.vcf"),
        ([snv(9, 1, 0)], ["--verify"], "takes no --variants"),
    ],
)
def test_a_refusal_names_its_cause_and_keeps_the_older_index(seedmap, fasta, sites, flags, cause):
    older = mapper.build_index(fasta).path.read_bytes()
    result = seedmap(
        "index", fasta, "--variants", write_vcf(fasta.with_name("a.vcf"), CONTIGS, sites), *flags
    )
    assert result.returncode == 1 and cause in result.stderr
    assert mapper.open_index(fasta).path.read_bytes() == older


def test_the_index_cannot_replace_a_file_of_the_panel(seedmap, fasta):
    panel = write_vcf(fasta.with_name("a.vcf"), CONTIGS, [snv(9, 1, 0)])
    text = panel.read_text()
    assert seedmap("index", fasta, "--variants", panel, "--index", panel).returncode == 1
    assert panel.read_text() == text
