from xml.etree import ElementTree

import pytest

import mapper
from mapper.alleles.picture import lay_out, picture_of
from mapper.alleles.site import Site

SITE = Site("<b>&", 10, 20, 0, "GATTCCAGCT" + "ACGTTGCAAG" + "CTAGGATCCA")
NOVEL = "T" * 20


def allele(sequence, indel="", change=0):
    return mapper.Allele(
        sequence=sequence,
        indel=indel,
        length_change=change,
        reads=1,
        share=0.04,
        frameshift=None,
        microhomology="",
    )


@pytest.mark.parametrize(
    ("given", "bases", "insertions"),
    [
        (allele("ACGTTGCAAG"), "ACGTTGCAAG", {}),
        (allele("ACGATGCAAG"), "ACGATGCAAG", {}),
        (allele("ACGGCATG", "14:-2", -2), "ACG--GCATG", {}),
        (allele("ACGCCTTGCAAG", "14:+CC", 2), "ACGTTGCAAG", {3: "CC"}),
        (allele("AGTTGCCAAG", "12:-1,17:+C", 0), "A-GTTGCAAG", {6: "C"}),
        (allele("ACCCAAG", "13:-4+C", -3), "AC----CAAG", {2: "C"}),
        (allele("TTGCTAG", "8:-6", -6), "---TTGCTAG", {}),
        (allele("ACTTTGC", "18:-6", -6), "ACTTTGC---", {}),
        (allele("", "6:-20", -20), "----------", {}),
        (allele("GGCTACGTTGCATG", "9:+GG", 2), "ACGTTGCATG", {0: "GG"}),
        (allele(f"ACGA{NOVEL}...", f"15:+{NOVEL}...", None), "ACGA      ", {4: f"{NOVEL}..."}),
        (allele(f"...{NOVEL}CAAG", f"17:+...{NOVEL}", None), "      CAAG", {6: f"...{NOVEL}"}),
    ],
)
def test_an_allele_is_laid_out_against_the_reference(given, bases, insertions):
    assert lay_out(SITE, given) == (bases, insertions)


@pytest.mark.parametrize("length", [10, 5000])
def test_the_picture_has_twenty_alleles_and_names_stay_text(length):
    site = Site(SITE.contig, 0, length, 0, "A" * length)
    svg = ElementTree.fromstring(picture_of(site, [allele("C" + "A" * (length - 1))] * 25))
    assert len(svg.findall(".//*[@class='substituted']")) == 20
    assert svg[0].text == f"<b>&:1-{length}: 25 reads, 25 alleles"
    assert "5 rarer alleles hold 20.00% of the reads." in svg.itertext()
    assert int(svg.get("width")) < 3000


def test_a_picture_is_svg(example, tmp_path):
    with pytest.raises(mapper.SeedmapError, match=r"must end in \.svg"):
        mapper.draw_alleles(example.reference, [], "chr1:1-9", tmp_path / "a.png")
