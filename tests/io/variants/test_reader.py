import codecs

import pysam
import pytest

from index.fasta import read_fasta
from mapper import SeedmapError
from mapper.io.variants import reader
from mapper.io.variants.genotypes import SAMPLED
from mapper.io.variants.records import NO_CONTIG, NO_FREQUENCY, UNSPELLED, USABLE, WRONG_REF
from scripts.fuzz.variant_files import read_alleles
from scripts.synthetic.reads import write_reference
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna
from scripts.synthetic.variants import COLUMNS, STYLES, population, write_vcf
from tests.samples import COMPRESSORS

CONTIGS = {"one": "ACGTTGCAAGNRCC" + dna(Rng(1), 3000), "two": dna(Rng(2), 2000)}
SITES = population(Rng(3), CONTIGS, 6, 0.02)


@pytest.fixture(scope="module")
def reference(tmp_path_factory):
    return read_fasta(write_reference(tmp_path_factory.mktemp("variants") / "ref.fa", CONTIGS))


@pytest.fixture
def read(reference, tmp_path):
    """Takes records whose columns are parted by spaces."""

    def run(*records, samples=0):
        heading = " ".join(COLUMNS + ["FORMAT"] * bool(samples) + [f"s{n}" for n in range(samples)])
        (tmp_path / "a.vcf").write_text("\n".join([heading, *records, ""]).replace(" ", "\t"))
        return read_alleles(tmp_path / "a.vcf", reference)

    return run


@pytest.mark.parametrize(
    ("record", "edits"),
    [
        ("2 . C T", [(1, 1, "T")]),
        ("2 . c t", [(1, 1, "T")]),
        ("3 . GTT G,GT,GTTT,ATT", [(3, 2, ""), (3, 1, ""), (3, 0, "T"), (2, 1, "A")]),
        ("1 . AC C", [(0, 1, "")]),
        ("2 . CGT AAAAA", [(1, 3, "AAAAA")]),
        ("2 . C *,T,<*>,<NON_REF>,C", [(1, 1, "T")]),
        ("2 . C .", []),
        ("11 . AG A", [(11, 1, "")]),  # the reference has NR
        ("2 . C <DEL> . . END=7", [(2, 5, "")]),
        ("2 . C <DEL:ME>,<CN0> . . CIEND=1,2;SVLEN=-4,6", [(2, 4, ""), (2, 6, "")]),
    ],
)
def test_an_allele_is_what_it_changes(read, record, edits):
    assert [(row.status, row.position, row.deleted, row.bases) for row in read(f"one {record}")] == [
        (USABLE, *edit) for edit in edits
    ]


@pytest.mark.parametrize(
    ("record", "status"),
    [
        ("one 2 . C <INS> . . SVLEN=300", UNSPELLED),
        ("one 2 . C <INV> . . END=30", UNSPELLED),
        ("one 2 . C <DEL>", UNSPELLED),
        ("one 2 . C <DEL> . . IMPRECISE;END=30", UNSPELLED),
        ("one 2 . C <DEL> . . END=9000", UNSPELLED),
        ("one 2 . C C[two:5[", UNSPELLED),
        ("one 2 . C C.", UNSPELLED),
        ("one 2 . C CANA", UNSPELLED),
        ("three 2 . C T", NO_CONTIG),
        ("one 2 . G T", WRONG_REF),
        ("one 2 . - TT", WRONG_REF),
        ("one 0 . N T", WRONG_REF),
        ("two 2001 . N T", WRONG_REF),
    ],
)
def test_an_allele_that_cannot_be_used_says_why(read, record, status):
    assert [row.status for row in read(record)] == [status]


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("AF=0.9,0.9 GT 0|1 2|1", [(0.5, 0b1010, True), (0.25, 0b100, True)]),
        (". GT:DP 0/1:3 2/2", [(0.25, 0b10, False), (0.5, 0b1100, True)]),
        (". GT 1 2", [(0.5, 0b1, True), (0.5, 0b100, True)]),
        (". GT .|1 ./.", [(1, 0b10, True), (0, 0, True)]),
        (". GT |0|1 0/0/2", [(0.2, 0b10, True), (0.2, 0b1000, False)]),
        ("MAF=1;AF=0.25,1e-3 GT . ./.", [(0.25, 0, False), (0.001, 0, False)]),
        ("AF=.,0.5;AC=3,1;AN=12 DP 1 2", [(0.25, 0, False), (0.5, 0, False)]),
        ("AF_afr=0.5,0.5 GT . .", [(NO_FREQUENCY, 0, False)] * 2),
    ],
)
def test_frequencies_and_carriers(read, rest, expected):
    rows = read(f"one 2 . C T,G . . {rest}", samples=2)
    assert [(row.frequency, row.carriers, row.is_phased) for row in rows] == expected


def test_many_samples_take_no_more_room_and_every_allele_has_a_carrier(read):
    count = 200
    calls = [" ".join("1|0" if n == own else "0|0" for n in range(count)) for own in range(count)]
    rows = read(*(f"one 2 . C T . . . GT {line}" for line in calls), samples=count)
    assert {row.frequency for row in rows} == {1 / (2 * count)}
    assert all(row.carriers.bit_count() == 1 for row in rows)
    assert sorted(row.carriers for row in rows)[:SAMPLED] == [1 << 2 * n for n in range(SAMPLED)]


@pytest.mark.parametrize("style", STYLES)
def test_bcf_gives_the_same_as_vcf(reference, tmp_path, style):
    vcf = write_vcf(tmp_path / "a.vcf", CONTIGS, SITES, style)
    with (
        pysam.VariantFile(vcf) as source,
        pysam.VariantFile(tmp_path / "b", "wb", header=source.header) as bcf,
    ):
        for record in source:
            bcf.write(record)
    expected = read_alleles(vcf, reference)
    assert len(expected) == len(SITES) and read_alleles(tmp_path / "b", reference) == expected
    if style == "phased":
        (tmp_path / "b").write_bytes((tmp_path / "b").read_bytes()[:-100])
        with pytest.raises(SeedmapError, match="cut"):
            read_alleles(tmp_path / "b", reference)


SAVINGS = COMPRESSORS | {
    "CRLF": lambda data: data.replace(b"\n", b"\r\n"),
    "CR": lambda data: data.replace(b"\n", b"\r"),
    "mark": lambda data: codecs.BOM_UTF8 + data,
    "UTF-16": lambda data: data.decode().encode("utf-16"),
    "blank lines": lambda data: data.replace(b"\n", b" \n\n").rstrip(),
    "trailing tabs": lambda data: data.replace(b"\n", b"\t\t\n"),
    "spaces": lambda data: data.replace(b"\t", b" "),
    "aligned": lambda data: data.replace(b"\t", b"   "),
    "padded": lambda data: data.replace(b"\t", b" \t "),
    "no header": lambda data: data[data.index(b"\none") :],
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_a_file_gives_the_same_however_it_is_saved(reference, tmp_path, monkeypatch, saving):
    path = write_vcf(tmp_path / "a.vcf", CONTIGS, SITES)
    expected = read_alleles(path, reference)
    path.write_bytes(SAVINGS[saving](path.read_bytes()))
    monkeypatch.setattr(reader, "WINDOW_SIZE", 32)
    assert read_alleles(path, reference) == expected


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ("one x . C T", "line 2 is not a VCF record"),
        ("one 2 . C", "line 2 is not a VCF record"),
        ("one 10 20 name 0 +", "no REF and ALT"),
        ("one 2 . C T . . . GT 0|2 0|0", "names an allele that ALT lacks"),
        ("one 2 . C T . . . GT 0|x 0|0", "malformed"),
        ("one 2 . C T . . . GT 0|1", "as many genotypes"),
        ("one 2 . C T . .", "as many genotypes"),
        ("@SQ SN:one LN:3014", "is SAM or an interval list, not VCF"),
        ("\0\0\0", "is not a VCF file or a BCF file"),
    ],
)
def test_a_malformed_file_is_refused(read, record, cause):
    with pytest.raises(SeedmapError, match=cause):
        read(record, samples=2)
