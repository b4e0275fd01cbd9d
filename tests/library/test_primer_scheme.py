import codecs
import gzip

import pytest

from mapper import SeedmapError
from mapper.io.header import BamHeader
from mapper.library.primer_header import Insert, amplicon_lines, inserts_of
from mapper.library.primer_scheme import Amplicon, read_scheme
from scripts.synthetic.rng import Rng
from scripts.synthetic.sequences import dna, reverse_complement

CONTIGS = {"one": dna(Rng(1), 2000), "two": dna(Rng(2), 900)}
LENGTHS = {name: len(bases) for name, bases in CONTIGS.items()}
LEFT, RIGHT = CONTIGS["one"][10:30], reverse_complement(CONTIGS["one"][400:420])
PLAIN = f"one\t10\t30\tv_1_LEFT\t1\t+\t{LEFT}\none\t400\t420\tv_1_RIGHT\t1\t-\t{RIGHT}\n"
AMPLICON = Amplicon("v_1", "one", "1", [(10, 30)], [(400, 420)])


@pytest.fixture
def read(tmp_path):
    def read(content):
        (tmp_path / "p.bed").write_bytes(content.encode() if isinstance(content, str) else content)
        return read_scheme(
            tmp_path / "p.bed", LENGTHS, lambda name, a, b: CONTIGS[name][max(a, 0) : b].encode()
        )

    return read


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        "one 10 30 v_1_LEFT 1\none 400 420 v_1_RIGHT 1",
        "one 10 30 v_1_LEFT_0 1 +\none 420 400 v_1_RIGHT_0 1 -",
        "one 10 30 v_1_LEFT_alt2 1 +\none 400 420 other_01_right 1 -",
        '"one" 10 30 "v_1_LEFT" 1 "+"\n"one" "400" "420" "v_1_RIGHT" "1" "-"',
        "one 10 30 v_1_F 1\none 400 420 v_1_R 1",
        "one 10 30 v_1_REV 1 +\none 400 420 v_1_FWD 1 -",
        "# artic-bed-version v3.0\n"
        + PLAIN.replace("\n", "\tpw=1.5;gc=0.4\n")
        + "one 99 130 v_1_PROBE_1 1 +",
        PLAIN.replace(LEFT, f"/5Phos/GTTACGCGCC{LEFT[:9]}N{LEFT[10:].lower()}"),
        codecs.BOM_UTF8 + PLAIN.replace("\n", " \r\n\r\n").encode(),
        gzip.compress("".join(reversed(PLAIN.splitlines(keepends=True))).encode(), mtime=0),
    ],
)
def test_every_spelling_gives_the_same_scheme(read, content, caplog):
    assert read(content) == [AMPLICON] and not caplog.text


def test_primers_are_grouped_by_contig_and_number_unless_names_tell_genes_apart(read):
    places = {
        "a_1": ("one", 10),
        "b_1": ("one", 15),
        "c_2": ("one", 600),
        "d_2": ("one", 1200),
        "e_1": ("two", 5),
    }
    text = "".join(
        f"{contig}\t{at}\t{at + 20}\t{name}_LEFT\n{contig}\t{at + 300}\t{at + 320}\t{name}_RIGHT\n"
        for name, (contig, at) in places.items()
    )
    inserts = {amplicon.name: amplicon.insert for amplicon in read(text)}
    assert inserts == {"a_1": (35, 310), "c_2": (620, 900), "d_2": (1220, 1500), "e_1": (25, 305)}


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("# nothing\n", "it has no primers"),
        (
            PLAIN.replace("one", "MN908947.3"),
            "line 1 names the contig 'MN908947.3', but the reference has 'one'",
        ),
        (PLAIN.replace("400\t420", "2400\t2420"), "line 2 starts at 2,400, but 'one' has 2,000 bases"),
        (PLAIN.replace("one", "two"), "at 2 of 2 ends of amplicons, the primer's sequence is not"),
        (PLAIN.splitlines()[0], "v_1 has no right primer"),
        ("one\t30\t400\t1\t1\t+\n", "line 1 has the name '1', but a primer's must tell"),
        ("one\t30\t400\n", "line 1 has no name"),
        ("name\tpool\tseq\n", "line 1 is not a BED record"),
    ],
)
def test_a_scheme_that_cannot_be_used_is_refused_with_its_cause(read, content, message):
    with pytest.raises(SeedmapError, match=r"p\.bed") as refusal:
        read(content)
    assert message in str(refusal.value)


def test_a_scheme_that_fits_in_part_gives_a_warning(read, caplog):
    assert read(PLAIN.replace(RIGHT, LEFT)) == [AMPLICON] and "another reference?" in caplog.text


def test_the_header_lists_the_inserts(read):
    text = "two\t800\t820\tmy\x07 ring_1_LEFT\t\t+\ntwo\t50\t70\tmy\x07 ring_1_RIGHT\t\t-\n"
    text += "two 300 320 empty_2_LEFT\ntwo 310 330 empty_2_RIGHT\n"
    lines = [*amplicon_lines(read(PLAIN + text)), "@CO\tamplicon\tx\tabsent\t1\t2", "@CO\tamplicon data"]
    assert inserts_of(BamHeader(lines, list(LENGTHS.items()))) == [
        Insert("v_1", "one", 30, 400, "1"),
        Insert(r"my\x07 ring_1", "two", 820, 50, ""),
    ]
