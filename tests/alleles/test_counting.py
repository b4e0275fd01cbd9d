import json

import pysam
import pytest

import mapper
from mapper.alleles.site import Site
from mapper.alleles.tally import Tally
from mapper.alleles.walks import OPEN_RIGHT, Walk
from tests.mixtures import Haplotype, Sample, link, random_bases, reverse_complement, seeded, sequence

CUT, REGION = 3000, "one:2971-3030"
MIDDLE = "TGCATTCAGTACGTCAGA"  # from CUT - 4 on; CAG stands at both ends of a deletion of eight
ONE = random_bases(seeded(1), CUT - 4) + MIDDLE + random_bases(seeded(2), 3000)
NOVEL = "C" + random_bases(seeded(3), 400)
SHARES = {
    (): 0.45,
    ((CUT, 0, "G"),): 0.2,
    ((CUT + 2, 8, ""),): 0.15,
    ((CUT - 1, 3, ""),): 0.1,
    ((CUT, 0, "C"),): 0.01,
    ((CUT + 5, 1, "G"),): 0.01,
    ((CUT, 0, NOVEL[:59] + "G"),): 0.03,
    ((CUT - 45, 700, ""),): 0.04,
    ((CUT, 0, NOVEL[60:]),): 0.01,
}


@pytest.fixture(scope="module")
def amplicon(tmp_path_factory):
    """Reads of 200 bases from a primer 90 bases before the cut; long gaps are left as clips."""
    rng, sample = seeded(4), Sample(tmp_path_factory.mktemp("amplicon"), one=ONE)
    for edits, share in SHARES.items():
        haplotype = Haplotype(ONE, edits)
        for _ in range(round(4000 * share)):
            sample.add_read(sequence(rng, str(len(sample.records)), haplotype, CUT - 90, 200), flank=30)
    return sample


def expected_rows():
    rows = {}
    for edits, share in SHARES.items():
        change = sum(len(inserted) - deleted for _, deleted, inserted in edits)
        bases = Haplotype(ONE, edits).bases[CUT - 30 : CUT + 30 + change]
        rows[f"{bases[:50]}..." if change > 200 else bases if change > -60 else ""] = share
    return rows


def assert_shares(alleles):
    expected = expected_rows()
    found = {allele.sequence: allele.share for allele in alleles}
    for bases, share in expected.items():
        assert found[bases] == pytest.approx(share, rel=0.1)
    assert sum(share for bases, share in found.items() if bases not in expected) < 0.004


def test_a_mixture_is_counted_down_to_one_percent(amplicon):
    alleles = mapper.count_alleles(amplicon.reference, amplicon.write(), REGION)
    assert_shares(alleles)
    facts = [(a.indel, a.length_change, a.frameshift, a.microhomology) for a in alleles[:4]]
    assert facts == [
        ("", 0, False, ""),
        ("3001:+G", 1, True, ""),
        ("3002:-8", -8, True, "TCAG"),
        ("3000:-3", -3, False, ""),
    ]
    assert [(a.length_change, a.frameshift) for a in alleles if a.sequence.endswith("...")] == [(None, None)]


def test_our_own_alignments_give_the_same_shares(amplicon, tmp_path):
    reads = tmp_path / "reads.fq"
    reads.write_text("".join(f"@{r.query_name}\n{r.query_sequence}\n+\n{r.qual}\n" for r in amplicon.records))
    mapper.map_files(amplicon.reference, reads, tmp_path / "own.cram")
    assert_shares(mapper.count_alleles(amplicon.reference, tmp_path / "own.cram", REGION))


def test_equivalent_placements_are_one_allele_even_outside_the_region(tmp_path):
    reference = ONE[:200] + "G" + "CA" * 10 + "T" + ONE[200:1500]
    sample, shorter = Sample(tmp_path, one=reference), reference[:201] + reference[205:]
    for at in range(1, 17, 3):  # too long to be realigned
        sample.add(f"r{at}", shorter[100:1100], 100, f"{101 + at}M4D{899 - at}M")
    (allele,) = mapper.count_alleles(sample.reference, sample.write(), "one:212-240")
    assert (allele.indel, allele.reads, allele.sequence) == ("202:-4", 6, reference[215:240])


def test_split_reads_count_once_and_from_either_part(tmp_path):
    sample, bases = Sample(tmp_path, one=ONE), ONE[CUT - 100 : CUT] + ONE[CUT + 2000 : CUT + 2100]
    for name, flag in {"near": 0, "far": pysam.FSUPPLEMENTARY}.items():
        link(
            sample.add(name, bases, CUT - 100, "100M100S", flag),
            sample.add(name, bases, CUT + 2000, "100S100M", flag ^ pysam.FSUPPLEMENTARY),
        )
    sample.add("plain", ONE[CUT - 100 : CUT + 100], CUT - 100, "200M")
    sample.add("short", ONE[CUT - 100 : CUT + 10], CUT - 100, "110M")
    for name in ("adapter", "again"):
        adapter = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCACATCACGATCTCGTATG"
        sample.add(name, ONE[CUT - 100 : CUT] + adapter, CUT - 100, "100M50S")
        sample.add(name, reverse_complement(adapter) + ONE[CUT : CUT + 100], CUT, "50S100M", 16)
    alleles = mapper.count_alleles(sample.reference, sample.write(), REGION)
    assert [(allele.length_change, allele.reads) for allele in alleles] == [(-2000, 2), (0, 1)]


def test_a_replacement_that_ends_as_the_reference_does_leaves_the_region_alone(tmp_path):
    sample, bases = Sample(tmp_path, one=ONE), ONE[100:500] + "TTTTT" + ONE[518:1000]
    sample.add("too long to be realigned", bases, 100, "400M7I20D480M")
    (allele,) = mapper.count_alleles(sample.reference, sample.write(), "one:520-540")
    assert (allele.sequence, allele.length_change) == (ONE[519:540], 0)


def test_reads_that_enter_one_insertion_all_count_however_they_were_aligned():
    tally, bases = Tally(Site("one", 100, 160, 0, ONE)), ONE[100:130] + NOVEL[:20]
    for high in (130, 130, 130, 131, 131):
        tally.add(Walk(OPEN_RIGHT, 0, 50, 100, high, ()), bases, bytes([30] * 50))
    assert [(allele.indel, allele.reads) for allele in tally.alleles()] == [(f"131:+{NOVEL[:20]}...", 5)]


@pytest.mark.parametrize(
    ("name", "index"),
    [("s.cram", "s.bai"), ("s.sam", "s.bai"), ("s.bam", "s.crai"), ("s.bam.2", "s.bam.bai")],
)
def test_the_index_of_a_file_with_a_similar_name_is_not_used(name, index, tmp_path):
    sample = Sample(tmp_path, one=ONE)
    sample.add("plain", ONE[CUT - 100 : CUT + 100], CUT - 100, "200M")
    source = sample.write(name.removesuffix(".2")).rename(tmp_path / name)
    other = sample.write("other.cram" if index.endswith("crai") else "other.bam", records=[])
    pysam.index(str(other), str(tmp_path / index))
    assert [allele.reads for allele in mapper.count_alleles(sample.reference, source, REGION)] == [1]


def test_the_command_writes_tsv_or_json_with_or_without_an_index(amplicon, seedmap, tmp_path):
    source = amplicon.write("some.bam", records=amplicon.records[::10])
    arguments = "alleles", amplicon.reference, source, "--region", "one:2,971-3,030"
    header, first, *rest = (line.split("\t") for line in seedmap(*arguments).stdout.decode().splitlines())
    pysam.index(str(source))
    assert seedmap(*arguments, "-o", tmp_path / "table.json").returncode == 0
    rows = json.loads((tmp_path / "table.json").read_text())
    assert list(rows[0]) == header and len(rows) == 1 + len(rest)
    assert first == [ONE[2970:3030], ".", "0", str(rows[0]["reads"]), f"{rows[0]['share']:.6f}", "no", "."]
    assert seedmap(*arguments, "--min-mapq", 61, "--format", "json").stdout == b"[]\n"
    assert "also the input" in seedmap(*arguments, "-o", source).stderr


@pytest.mark.parametrize(
    ("region", "message"),
    [
        ("one", "must look like"),
        ("two:1-5", "not in the reference"),
        ("one:9-5", "forward"),
        ("one:1-9999", "within"),
    ],
)
def test_a_bad_region_is_refused(region, message, amplicon):
    with pytest.raises(mapper.SeedmapError, match=message):
        mapper.count_alleles(amplicon.reference, amplicon.folder / "in.bam", region)
