"""What becomes of reads at each kind of site."""

import pytest

from tests.mixtures import POOR, Haplotype, Sample, gaps_of, random_bases, seeded, sequence, shotgun

AT = 1000


def reference_with(middle, seed=1):
    """`middle` starts at AT, after a G."""
    rng = seeded(seed)
    return random_bases(rng, AT - 1) + "G" + middle + random_bases(rng, 1000)


PLAIN = reference_with("TCATTGCAACTAGGATCCGA")
REPEAT = reference_with("CA" * 12 + "T")
INSERTED = random_bases(seeded(2), 200)

# The reference, where the site ends, and each haplotype's edits and share.
MIXTURES = {
    "an indel at 5%": (PLAIN, AT + 9, {((AT, 9, ""),): 0.05, (): 0.95}),
    "a long insertion at 5%": (PLAIN, AT, {((AT, 0, f"A{INSERTED[:38]}C"),): 0.05, (): 0.95}),
    "two indels at one site": (PLAIN, AT + 7, {((AT, 7, ""),): 0.5, ((AT, 0, "ACCAC"),): 0.5}),
    "two insertions of one length": (PLAIN, AT + 4, {((AT, 0, "ACCAC"),): 0.9, ((AT + 4, 0, "GGAGC"),): 0.1}),
    "three lengths of a repeat": (
        REPEAT,
        AT + 24,
        {((AT, 0, "CACA"),): 0.8, ((AT, 0, "CA"),): 0.05, ((AT, 4, ""),): 0.1, (): 0.05},
    ),
    "an SNV after another's indel": (PLAIN, AT + 5, {((AT, 2, ""),): 0.9, ((AT + 4, 1, "C"),): 0.1}),
    "an SNV before another's indel": (PLAIN, AT + 5, {((AT + 4, 0, "GC"),): 0.9, ((AT + 1, 1, "G"),): 0.1}),
    "two indels on one haplotype": (PLAIN, AT + 13, {((AT, 2, ""), (AT + 11, 0, "CCC")): 0.5, (): 0.5}),
}


@pytest.mark.parametrize("name", MIXTURES)
def test_each_read_that_spans_a_site_shows_its_own_allele(name, tmp_path, realign):
    reference, end, mixture = MIXTURES[name]
    shares = {Haplotype(reference, edits): share for edits, share in mixture.items()}
    sample, reads = Sample(tmp_path, one=reference), shotgun(seeded(3), shares, 12_000, AT)
    before = {read.name: sample.add_read(read) for read in reads}
    after = realign(sample)
    for haplotype in shares:
        own = [read for read in reads if read.haplotype is haplotype and read.name in after]
        spanning = [read.name for read in own if read.spans(AT - 4, end)]
        assert len(spanning) > 100
        assert sum(gaps_of(after[name]) == haplotype.gaps for name in spanning) >= 0.99 * len(spanning)
        if haplotype.gaps:
            assert sum(gaps_of(before[name]) == haplotype.gaps for name in spanning) < 0.9 * len(spanning)
        foreign = set().union(*(other.gaps for other in shares)) - haplotype.gaps
        assert sum(bool(gaps_of(after[read.name]) & foreign) for read in own) <= 0.001 * len(own)


def test_at_depth_an_indel_with_a_sequencing_error_is_no_variant_of_its_own(tmp_path, realign):
    """A mapper draws the insertion over the wrong base, wherever in the repeat that is."""
    sample = Sample(tmp_path, one=REPEAT)
    bases = Haplotype(REPEAT, ((AT, 0, "CACA"),)).bases[AT - 50 : AT + 100]
    for number in range(3000):
        sample.add(str(number), bases, AT - 50, "50M4I96M")
    for number in range(4):
        sample.add(f"wrong{number}", f"{bases[:65]}G{bases[66:]}", AT - 50, "62M4I84M")
    assert {record.cigarstring for record in realign(sample).values()} == {"50M4I96M"}


def test_a_gap_that_only_reads_within_a_repeat_agree_on_is_taken_out(tmp_path, realign):
    """Ten units are two more than the second run has, and also the two runs less eleven bases."""
    reference = reference_with("TC" + "GATA" * 4 + "GAT" + "GATA" * 8 + "CC")
    sample = Sample(tmp_path, one=reference)
    whole = reference[AT - 50 : AT + 21] + "GATA" * 10 + reference[AT + 53 : AT + 200]
    for number in range(10):
        cigar = f"{71 - number}M8I{71 + number}M"
        sample.add(f"across{number}", whole[number : number + 150], AT - 50 + number, cigar)
    for number in range(14):
        sample.add(f"within{number}", whole[71:221], AT + 2, "16M11D134M")
    after = realign(sample)
    assert {change for record in after.values() for _, change in gaps_of(record)} == {8}


@pytest.mark.parametrize("edit", [(AT, 45, ""), (AT, 120, ""), (AT, 0, f"A{INSERTED[:48]}C")])
def test_an_indel_that_only_clipped_ends_show_is_found(edit, tmp_path, realign):
    haplotype = Haplotype(PLAIN, (edit,))
    sample, reads = Sample(tmp_path, one=PLAIN), shotgun(seeded(4), {haplotype: 1}, 60, AT, errors=0)
    assert not any(gaps_of(record) for read in reads if (record := sample.add_read(read, flank=200)))
    after = realign(sample)
    spanning = [after[read.name] for read in reads if read.spans(AT, AT + edit[1])]
    assert len(spanning) > 10
    assert all(gaps_of(record) == haplotype.gaps and "S" not in record.cigarstring for record in spanning)


def test_an_insertion_that_no_read_proposes_is_assembled_from_both_sides(tmp_path, realign):
    haplotype, rng = Haplotype(PLAIN, ((AT, 0, f"A{INSERTED[:98]}C"),)), seeded(5)
    sample = Sample(tmp_path, one=PLAIN)
    # Flanks of five bases are too short to be looked up.
    for start in (-100, -90, -80, -70, -45, -5, 20, 30, 40):
        sample.add_read(sequence(rng, str(start), haplotype, AT + start, errors=0), flank=200)
    after = realign(sample)
    assert [after[name].cigarstring for name in ("-45", "-5")] == ["45M100I5M", "5M100I45M"]
    assert [after[name].cigarstring for name in ("-100", "30")] == ["100M50S", "70S80M"]


def test_a_read_that_ends_within_a_repeat_supports_no_allele(tmp_path, realign):
    longer, rng = Haplotype(REPEAT, ((AT, 0, "CACACA"),)), seeded(6)
    sample = Sample(tmp_path, one=REPEAT)
    for read in shotgun(rng, {longer: 1}, 100, AT, errors=0):
        sample.add_read(read)
    for name, reach in {"inside": 20, "beyond": 28, "across": 33}.items():
        sample.add(name, longer.bases[AT + reach - 150 : AT + reach], AT + reach - 150, "150M")
    after = realign(sample)
    assert after["inside"].cigarstring == "150M" and not after["inside"].has_tag("OA")
    assert after["beyond"].cigarstring == "146M4S"
    assert after["across"].cigarstring == "117M6I27M"


@pytest.fixture
def deletion(tmp_path):
    """A sample in which nine bases are deleted, and that haplotype's bases."""
    haplotype, sample = Haplotype(PLAIN, ((AT, 9, ""),)), Sample(tmp_path, one=PLAIN)
    for read in shotgun(seeded(7), {haplotype: 1}, 60, AT, errors=0):
        sample.add_read(read)
    return sample, haplotype.bases


def test_qualities_decide_whether_one_base_moves_a_read(deletion, realign):
    sample, bases = deletion
    for name, last in {"sure": 40, "unsure": 2}.items():
        sample.add(name, bases[AT - 149 : AT + 1], AT - 149, "150M", qualities=[40] * 149 + [last])
    sample.add("without", bases[AT - 145 : AT + 5], AT - 145, "145M5S", qualities=[])
    after = realign(sample)
    assert after["sure"].cigarstring == "149M9D1M"
    assert after["unsure"].cigarstring == "150M"
    assert after["without"].cigarstring == "145M9D5M"


def test_primers_adapters_and_noise_stay_clipped(deletion, realign):
    sample, bases = deletion
    sample.add("primer", bases[AT - 140 : AT + 10], AT - 120, "20S120M10S")
    sample.add("adapter", bases[AT - 120 : AT + 3] + "AGATCGGAAGAGCACACGTCTGAACTC", AT - 120, "120M30S")
    noise = "".join(
        "ACGT"["ACGT".index(base) - 1] if n % 3 == 0 else base
        for n, base in enumerate(bases[AT + 20 : AT + 70])
    )
    qualities = [36] * 100 + [POOR] * 50
    sample.add("noise", bases[AT - 80 : AT + 20] + noise, AT - 80, "80M70S", qualities=qualities)
    after = realign(sample)
    assert after["primer"].cigarstring == "20S120M9D10M"
    assert after["adapter"].cigarstring == "120M30S"
    assert after["noise"].cigarstring == "80M9D20M50S"


def test_a_gap_is_drawn_leftmost(tmp_path, realign):
    sample = Sample(tmp_path, one=REPEAT)
    sample.add("right", Haplotype(REPEAT, ((AT, 4, ""),)).bases[AT - 50 : AT + 100], AT - 50, "70M4D80M")
    assert realign(sample)["right"].cigarstring == "50M4D100M"


def test_a_read_never_leaves_its_contig(tmp_path, realign):
    contig = PLAIN[AT - 8 : AT + 300]
    sample, haplotype = Sample(tmp_path, before=PLAIN[: AT - 8], one=contig), Haplotype(PLAIN, ((AT, 9, ""),))
    for number in range(3):
        sample.add(f"shown{number}", haplotype.bases[AT - 8 : AT + 142], 0, "8M9D142M", contig=1)
    sample.add("over", haplotype.bases[AT - 12 : AT + 138], 17, "12S138M", contig=1)
    after = realign(sample)["over"]
    assert (after.reference_start, after.cigarstring) == (0, "4S8M9D138M")
