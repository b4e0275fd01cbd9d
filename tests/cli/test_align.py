import json
import subprocess
from pathlib import Path
from random import Random

import pysam
import pytest

from mapper.pairwise import Aligner, Matrix, Profile, Read
from tests.cli.test_main import imported_by
from tests.pairwise.brute import MODES, mutated, random_text

TEXTBOOK = "TGCTCGTA", "TTCATA", "--match", 5, "--mismatch", 2, "--gap-open", 0, "--gap-extend", 6


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("two.fa").write_text(">a\nGATTACA\n>b\nCCCC\n")
    Path("twins.fa").write_text(">a\nGATTACA\n>a\nCCCC\n")
    Path("read.fq").write_text("@r\nGATCACA\n+\nIII$III\n")
    Path("family.fa").write_text(">a\nGAT-ACA\n>b\nGATTACA\n>c\nGAC.ACA\n")


@pytest.fixture
def objects(seedmap):
    def run(*args):
        result = seedmap("align", *args, "--format", "json")
        assert result.returncode == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run


def test_the_textbook_pair(objects, seedmap):
    assert [objects(*TEXTBOOK, "--mode", mode)[0]["score"] for mode in ("global", "local")] == [11, 18]
    assert seedmap("align", *TEXTBOOK).stdout.decode().splitlines()[2:8] == [
        "Score:  11 (global)",
        "Identities: 5/8 (62%), gaps: 2/8 (25%)",
        "",
        "Query  1 TGCTCGTA 8",
        "         |  || ||",
        "Target 1 T--TCATA 6",
    ]


def test_each_query_meets_each_target_in_order(objects):
    for flags in ("", "--score-only", "--mode local --best 1", "--mode local --optimal 1"):
        found = objects("two.fa", "two.fa", *flags.split())
        assert [x["query"] + x["target"] for x in found] == ["aa", "ab", "ba", "bb"]
    assert objects("AAA", "CCC", "--mode", "local", "--best", 2)[0]["cigar"] == ""


@pytest.mark.parametrize(
    ("flags", "settings"),
    [
        (["--iupac"], {"matrix": Matrix.dna()}),
        (["--transition", 1, "--match", 3], {"matrix": Matrix.dna(3, 3, 1)}),
        (["--matrix", "pam250"], {"matrix": "PAM250"}),
        (["--frameshift", 4], {"frameshift": 4}),
        (["--gap-extend", 0.5], {"gap_extend": 0.5}),
        (["--band", 0], {"band": 0}),
        (["--mode", "extend", "--x-drop", 3], {"mode": "extend", "x_drop": 3}),
    ],
)
def test_flags_reach_the_aligner(objects, flags, settings):
    pair = "GACCTTACRGGCTTAACCGTA", "GATTACAGGCTCAACCGTAGGT"
    without = Aligner(settings.get("mode", "global")).score(*pair)
    assert objects(*pair, *flags)[0]["score"] == Aligner(**settings).score(*pair) != without


def test_qualities_and_profiles(objects):
    assert objects("read.fq", "GATTACA")[0]["score"] == 9
    weighed = Aligner().score(Read("GATCACA", "III$III"), "GATTACA")
    assert objects("read.fq", "GATTACA", "--qualities")[0]["score"] == weighed > 9
    family = Profile(["GAT-ACA", "GATTACA", "GAC-ACA"], pseudocounts=2)
    for side, sources, pair in (
        ("query", ("family.fa", "GATACA"), (family, "GATACA")),
        ("target", ("GATACA", "family.fa"), ("GATACA", family)),
        ("both", ("family.fa", "family.fa"), (family, family)),
    ):
        assert objects(*sources, "--profile", side, "--pseudocounts", 2)[0]["score"] == Aligner().score(*pair)


def test_more_answers(objects, seedmap):
    flags = "GAAT", "GAAAT", "--optimal", 2, "--count", "--score-matrix", "--posterior"
    first, second = objects(*flags)
    assert (first["cigar"], second["cigar"], first["optimal_count"]) == ("1M1D3M", "2M1D2M", 3)
    assert first["score_matrix"][4][5] == first["score"] == 1
    text = seedmap("align", *flags).stdout.decode()
    assert f"Target 1 GAAAT 5\nChance   {''.join(str(int(10 * p)) for p in first['posteriors'])}\n" in text
    assert "Optimal alignments: 3" in text


def test_any_number_of_answers_can_be_asked_for(objects):
    assert len(objects("GAAT", "GAAAT", "--optimal", 10**30)) == 3
    assert len(objects("GAT", "GATCCGAT", "--mode", "local", "--best", 10**30)) == 2


def test_long_text_is_cut_into_numbered_blocks(seedmap):
    query = random_text(Random(1), "ACG", 70, 70)
    text = seedmap("align", query[:10] + query[60:], query[:10] + "T" * 120 + query[60:]).stdout.decode()
    ends = [(words[1], words[3]) for line in text.splitlines() if (words := line.split())[:1] == ["Query"]]
    assert ends == [("1", "10"), ("10", "10"), ("11", "20")]


def test_a_message_takes_the_place_of_statistics(seedmap):
    result = seedmap("align", "two.fa", "two.fa", "--mode", "local", "--match", 5, "--mismatch", 1)
    assert result.returncode == 0
    assert result.stdout.count(b"Score") == 4 and b"bits" not in result.stdout
    assert result.stderr.count("expected score") == 1


def test_protein_under_match_and_mismatch_is_not_taken_for_dna(objects):
    dna, protein = (objects(text, text, "--mode", "local")[0] for text in ("GATTACA", "MKVLEEF"))
    assert dna["score"] == protein["score"]
    assert protein["bits"] > 1.8 * dna["bits"]


@pytest.mark.parametrize("mode", MODES)
def test_sam_agrees_with_samtools(seedmap, objects, mode):
    random = Random(mode)
    targets = [random_text(random, "ACGT" * 5 + "Nacgt", 80, 120) for _ in range(2)]
    queries = [mutated(random, random.choice(targets), "ACGT") for _ in range(15)]
    Path("t.fa").write_text("".join(f">t{n}\n{text}\n" for n, text in enumerate(targets)))
    Path("q.fq").write_text("".join(f"@q{n}\n{x}\n+\n{'5' * len(x)}\n" for n, x in enumerate([*queries, ""])))
    flags = "q.fq", "t.fa", "--mode", mode
    assert seedmap("align", *flags, "--format", "sam", "-o", "out.sam").returncode == 0
    lines = [line for line in Path("out.sam").read_text().splitlines() if line[0] != "@"]
    Path("bare.sam").write_text(pysam.view("-h", "-x", "NM", "-x", "MD", "out.sam"))
    filled = [line for line in pysam.calmd("bare.sam", "t.fa").splitlines() if line[0] != "@"]
    assert [set(line.split("\t")) for line in filled] == [set(line.split("\t")) for line in lines]
    found = {(x["query"], x["target"]): x for x in objects(*flags)}
    *records, empty = pysam.AlignmentFile("out.sam")
    assert empty.is_unmapped
    assert [x.query_name for x in records if not x.is_secondary] == [f"q{n}" for n in range(15)]
    for record in (record for record in records if not record.is_unmapped):
        expected = found[record.query_name, record.reference_name]
        assert record.reference_start == expected["target_start"]
        assert record.reference_end == expected["target_end"]
        best = max(found[record.query_name, name]["score"] for name in ("t0", "t1"))
        assert record.get_tag("AS") == expected["score"]
        assert record.is_secondary or expected["score"] == best


def test_a_plot(seedmap):
    assert seedmap("align", "read.fq", "GATTACA", "--plot", "dots.svg", "--word-size", 3).returncode == 0
    assert "Words of 3" in Path("dots.svg").read_text()


def test_standard_input(start_seedmap):
    process = start_seedmap(
        "align", "-", "ACGT", "--format", "json", stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    assert json.loads(process.communicate(b">a\nACGT\n")[0])["score"] == 8


@pytest.mark.parametrize(
    ("args", "message"),
    [
        ("missing.fa A", "neither a file nor a sequence"),
        ("MKU MK --matrix BLOSUM62", "query against target: the matrix lacks 'U'"),
        ("A A --matrix BLOSUM62 --match 0", "cannot be combined"),
        ("A A --mismatch -3", "0 or more"),
        ("A A --best 2", "mode local"),
        ("A A --optimal 0", "1 or more"),
        ("A A --qualities", "needs a FASTQ query"),
        ("A A --word-size 3", "needs --plot"),
        ("- -", "only one"),
        ("A two.fa --plot dots.png", "one query and one target"),
        ("A A --format sam --count", "SAM has no place"),
        ("MKL A --format sam", "only nucleotides"),
        ("A twins.fa --format sam", "name of its own"),
        ("A two.fa -o two.fa", "also the input"),
        (f"{'A' * 200} {'A' * 200} --score-matrix --max-memory 1", "memory limit is 1.0 MB"),
    ],
    ids=lambda value: value[:30],
)
def test_refusals_take_one_line_and_leave_no_file(seedmap, args, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = seedmap("align", "-o", "out", *args.split())
    assert result.returncode == 1
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_each_command_imports_only_what_it_needs(example):
    mapping = imported_by("-m", "mapper", "map", *example, "-o", "x.bam")
    assert not any(name.startswith(("mapper.pairwise", "scoring_matrices")) for name in mapping)
    aligning = imported_by("-m", "mapper", "align", "A", "A")
    assert "mapper.pairwise" in aligning and not aligning & {"matplotlib", "scoring_matrices", "pysam"}
