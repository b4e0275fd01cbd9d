"""Which bases are clipped, for each kind of template."""

import re

import pytest

import mapper
from scripts.synthetic.reads import write_reads, write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import add_indels, dna, reverse_complement
from scripts.validation.mapping import mapping_faults

RNG = Rng(1)
RUN = "CAAAAAG"  # put across the inner edge of two left primers
GENOME = dna(RNG, 6000)
for at in (420, 3020):
    GENOME = GENOME[:at] + RUN + GENOME[at + len(RUN) :]
RING = dna(RNG, 1500)
CONTIGS = {"virus": GENOME, "ring": RING}
ADAPTER, BARCODE = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC" * 4, dna(RNG, 70)
# Each amplicon's contig, and where its primers of 24 bases start and end.
AMPLICONS = {
    1: ("virus", 100, 500),
    2: ("virus", 400, 800),
    3: ("virus", 700, 1100),
    4: ("virus", 2000, 2110),
    5: ("virus", 3000, 4200),
    6: ("virus", 4100, 5300),
    7: ("ring", 1200, 120),
    8: ("ring", 2, 400),
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scheme")
    lines = [
        f"{contig}\t{low}\t{low + 24}\tx_{number}_{side}\n"
        for number, (contig, start, end) in AMPLICONS.items()
        for side, low in (("LEFT", start), ("RIGHT", end - 24))
    ]
    (folder / "primers.bed").write_text("".join([*lines, "virus\t715\t739\tx_3_LEFT_alt1\n"]))
    write_reference(folder / "ref.fa", CONTIGS)
    return folder


@pytest.fixture(scope="module")
def clip(folder):
    """Maps a read or a pair, checks its records, and returns them."""
    options = mapper.Options(primers=folder / "primers.bed")
    aligner = mapper.Mapper(folder / "ref.fa", options)

    def clip(*bases):
        reads = tuple(("read", one, "I" * len(one)) for one in bases)
        records = aligner.map_pair(*reads) if len(reads) == 2 else aligner.map_read(*reads)
        assert list(mapping_faults(records, [reads if len(reads) == 2 else reads[0]], CONTIGS, options)) == []
        return records

    return clip


def mates(molecule, length=150):
    return [(strand + ADAPTER)[:length] for strand in (molecule, reverse_complement(molecule))]


def spans(records):
    return sorted((record.reference_start, record.reference_end) for record in records)


@pytest.mark.parametrize(
    ("start", "end", "length", "expected"),
    [
        pytest.param(400, 800, 150, [(424, 550), (650, 776)], id="whole"),
        pytest.param(400, 800, 90, [(424, 490), (710, 776)], id="ending in a neighbour's primers"),
        pytest.param(400, 800, 390, [(424, 776), (424, 776)], id="ending in its own primers"),
        pytest.param(2000, 2110, 150, [(2024, 2086), (2024, 2086)], id="read through"),
        pytest.param(100, 800, 150, [(124, 250), (650, 776)], id="two amplicons"),
        pytest.param(400, 500, 150, [(424, 476), (424, 476)], id="the overlap of two"),
        pytest.param(530, 690, 100, [(530, 630), (590, 690)], id="an inner fragment"),
        pytest.param(200, 490, 100, [(200, 300), (390, 476)], id="a fragment with part of a primer"),
        pytest.param(410, 600, 100, [(424, 510), (500, 600)], id="a fragment of the next amplicon"),
        pytest.param(200, 415, 100, [(200, 300), (315, 415)], id="a fragment up to a neighbour's primer"),
        pytest.param(485, 715, 100, [(485, 585), (615, 715)], id="a fragment between neighbours' primers"),
        pytest.param(700, 1100, 150, [(724, 850), (950, 1076)], id="the outer alternative"),
        pytest.param(715, 1100, 150, [(739, 865), (950, 1076)], id="the inner alternative"),
        pytest.param(1500, 1800, 150, [(1500, 1650), (1650, 1800)], id="no amplicon"),
    ],
)
def test_a_pair_loses_its_own_primers_only(clip, start, end, length, expected):
    first, second = mates(GENOME[start:end], length)
    assert spans(clip(first, second)) == spans(clip(second, first)) == expected


def test_a_single_read_that_ends_under_a_neighbour_s_primer_keeps_those_bases(clip):
    for length in (70, 85, 100):
        assert spans(clip(reverse_complement(GENOME[500 - length : 500]))) == [(500 - length, 476)]
        assert spans(clip(GENOME[400 : 400 + length])) == [(424, 400 + length)]


def test_the_tag_tells_the_genome_as_sequenced(clip):
    forward, backward = clip(*mates(GENOME[400:800]))
    assert list(forward.get_tag("YG")) == list(backward.get_tag("YG")) == [24, 150]
    assert not clip(GENOME[1500:1650])[0].has_tag("YG")


def test_a_read_within_a_primer_is_unmapped_and_keeps_its_bases(clip):
    lost, kept = clip(GENOME[100:124], reverse_complement(GENOME[350:500]))
    assert lost.is_unmapped and lost.query_sequence == GENOME[100:124]
    assert spans([kept]) == [(350, 476)] and kept.mate_is_unmapped and not kept.is_proper_pair


@pytest.mark.parametrize("reverse", [False, True])
def test_a_noisy_long_read_with_barcodes_loses_both_primers(clip, reverse):
    for seed in range(10):
        noisy = add_indels(Rng(seed), GENOME[4130:5270], 0.03, 2)
        bases = BARCODE + GENOME[4090:4130] + noisy + GENOME[5270:5300] + BARCODE
        assert spans(clip(reverse_complement(bases) if reverse else bases)) == [(4124, 5276)]


def test_each_part_of_a_chimera_loses_its_primers(clip):
    records = clip(GENOME[3000:4200] + reverse_complement(GENOME[100:500]))
    assert spans(records) == [(124, 476), (3024, 4176)]
    assert [list(record.get_tag("YG")) for record in records] == [[24, 1576]] * 2


def test_an_amplicon_may_cross_an_origin(clip):
    product = RING[1200:] + RING[:120]
    assert spans(clip(product)) == [(0, 96), (1224, 1500)]
    assert spans(clip(*mates(product, 100))) == [(20, 96), (1224, 1300)]
    assert spans(clip(RING[2:400])) == [(26, 376)]


@pytest.mark.parametrize("distance", [0, 1, 2, 5])
@pytest.mark.parametrize(("deleted", "inserted"), [(1, ""), (9, ""), (0, "T"), (0, "GCTTAGC")])
def test_an_indel_just_inside_a_primer_stays(clip, distance, deleted, inserted):
    left, right = 124 + distance, 476 - distance
    product = (
        GENOME[100:left] + inserted + GENOME[left + deleted : right - deleted] + inserted + GENOME[right:500]
    )
    for record in clip(*mates(product)):
        assert re.findall(r"\d+[ID]", record.cigarstring) == [
            f"{deleted}D" if deleted else f"{len(inserted)}I"
        ]
        assert record.reference_start >= 120 and record.reference_end <= 477


@pytest.mark.parametrize(
    ("start", "change", "cigar"),
    [
        pytest.param(400, "CAAAAG", "24S1M1D125M", id="a deletion slides out"),
        pytest.param(400, "CAAAAAAG", "24S1M1I124M", id="an insertion slides out"),
        pytest.param(400, "CAAAAAAAAG", "20S1M3I126M", id="a long gap stays where the neighbour has it"),
        pytest.param(3000, "CAAAAAAAAG", "24S1M3I122M", id="without a neighbour it slides"),
        pytest.param(400, "AAAAAG", "23S127M", id="the primer's own gap goes"),
    ],
)
def test_a_gap_that_left_alignment_puts_into_a_primer(clip, start, change, cigar):
    bases = GENOME[start : start + 20] + change + GENOME[start + 27 : start + 200]
    assert clip(bases[:150])[0].cigarstring == cigar


def test_in_a_noisy_read_no_primer_base_anchors_a_short_gap(clip):
    noisy = add_indels(Rng(1), GENOME[4150:5300], 0.03, 2)
    extra = next(base for base in "ACGT" if base not in GENOME[4123:4125])
    for rest, cigar in ((GENOME[4150:5300], "23S1M1I"), (noisy, "25S")):
        assert clip(GENOME[4100:4124] + extra + GENOME[4124:4150] + rest)[0].cigarstring.startswith(cigar)


def test_realignment_brings_no_primer_back_and_keeps_a_gap_at_its_edge(folder, mapped):
    product = GENOME[100:126] + GENOME[135:500]
    pairs = [tuple((str(n), one, "I" * 150) for one in mates(product)) for n in range(20)]
    reads = write_reads(folder / "reads.fq", pairs)
    arguments = folder / "ref.fa", reads, "-p", "--primers", folder / "primers.bed"
    before, after = mapped(*arguments, "--sort"), mapped(*arguments, "--realign")
    assert [record.cigarstring for record in after] == [record.cigarstring for record in before]
    assert all("9D" in record.cigarstring for record in after[:20]) and after[-1].reference_end == 476
