"""Duplicates through `seedmap map`. The fuzzer's target `sort` compares the rule with a brute-force one."""

import json

import pytest

from mapper.postprocess.duplicates.metrics import library_size
from tests.mixtures import random_bases, reverse_complement, seeded

ONE, TWO, FOREIGN = (random_bases(seeded(seed), 5000) for seed in (1, 2, 3))
PAIR = ONE[100:200], reverse_complement(ONE[400:500])


@pytest.fixture
def inputs(tmp_path):
    """Writes templates, given by title. The earlier ones have better qualities."""

    def write(templates):
        (tmp_path / "ref.fa").write_text(f">one\n{ONE}\n>two\n{TWO}\n")
        with (tmp_path / "reads.fq").open("w") as file:
            for number, (title, reads) in enumerate(templates.items()):
                file.writelines(f"@{title}\n{read}\n+\n{chr(73 - number) * len(read)}\n" for read in reads)
        return tmp_path / "ref.fa", tmp_path / "reads.fq", "-p"

    return write


def marked(records):
    names = {record.query_name for record in records if record.is_duplicate}
    assert all(record.is_duplicate for record in records if record.query_name in names)
    return names


def test_each_kind_of_template_follows_picards_rule(inputs, mapped):
    far = ONE[1000:1100], reverse_complement(TWO[400:500])
    templates = {
        "single at a pair's end": [PAIR[1]],
        "pair": PAIR,
        "mates swapped": PAIR[::-1],
        "clipped": (FOREIGN[:20] + PAIR[0][20:], PAIR[1][:80]),
        "one base longer": (ONE[99:199], PAIR[1]),
        "far": far,
        "far again": far,
        "mate unmapped": (FOREIGN[:100], TWO[2000:2100]),
        "single": [TWO[2000:2090]],
        "other strand": [reverse_complement(TWO[1901:2001])],
        "first unmapped": (FOREIGN[200:300], TWO[2000:2100]),
        "unmapped": (FOREIGN[:100], FOREIGN[200:300]),
        "unmapped again": (FOREIGN[:100], FOREIGN[200:300]),
    }
    records = mapped(
        *inputs({name.replace(" ", "."): reads for name, reads in templates.items()}), "--mark-duplicates"
    )
    expected = {"single.at.a.pair's.end", "mates.swapped", "clipped", "far.again", "single", "first.unmapped"}
    assert marked(records) == expected and not any(record.has_tag("DT") for record in records)


def test_optical_duplicates_are_tagged_counted_and_reported(inputs, mapped, tmp_path):
    types = {
        "m:1:cell:1:1101:1000:40000": None,
        "m:1:cell:1:1101:1100:39900": "SQ",
        "m:1:cell:1:1101:1200:39800": "SQ",  # by way of the one before
        "m:1:cell:1:1101:1301:39800": "LB",
        "m:1:cell:1:1102:1000:40000": "LB",
        "m:1:cell:2:1101:1000:40000": "LB",
    }
    templates = dict.fromkeys(types, PAIR) | {"other": (TWO[:100], PAIR[1]), "single": [PAIR[0]]}
    flags = "--duplicate-metrics", tmp_path / "metrics.txt", "--report", tmp_path / "page.html"
    records = mapped(*inputs(templates), "--optical-distance", 100, "-R", r"@RG\tID:a\tLB:<b>", *flags)
    found = {record.query_name: dict(record.get_tags()).get("DT") for record in records}
    assert found == types | {"other": None, "single": "LB"}
    lines = (tmp_path / "metrics.txt").read_text().splitlines()
    assert lines[3] == "## METRICS CLASS\tpicard.sam.DuplicationMetrics"
    assert lines[5].split("\t") == ["<b>", "1", "7", "0", "0", "1", "5", "2", "0.733333", "2"]
    (figures,) = json.loads((tmp_path / "page_mqc.json").read_text())["files"].values()
    assert ["LIBRARY", *map(str.upper, figures["libraries"]["<b>"])] == lines[4].split("\t")
    assert "<td>&lt;b&gt;</td><td>7</td><td>5</td><td>2</td>" in (tmp_path / "page.html").read_text()


def test_library_sizes_are_picards():
    """From Picard 2.27.5, on real reads."""
    assert [library_size(96_085, 85_560), library_size(25_755, 25_662)] == [405_940, 3_557_646]
    assert library_size(5, 5) is None and library_size(0, 0) is None


@pytest.mark.parametrize("title", ["r{}:{}", "r{}_{}", "r{} RX:Z:{}"])
def test_umis_are_joined_by_the_directional_rule(title, inputs, mapped):
    common, rare, equal = "AAAA-CCCC", "AAAT-CCCC", "AAAA-CCCG"
    umis = [common, common, "CCCC-AAAA", rare, "CCCC-AATT", equal, equal, equal, "GGGG-TTTT"]
    titles = [
        title.format(number, umi.replace("-", "+") if title == "r{}:{}" else umi)
        for number, umi in enumerate(umis)
    ]
    records = mapped(*inputs(dict.fromkeys(titles, PAIR)), "--umi", *["-C"] * ("RX" in title))
    assert {int(name[1]) for name in marked(records)} == {1, 2, 3, 4, 6, 7}
    assert all(record.get_tag("RX") == umis[int(record.query_name[1])] for record in records)


def test_names_without_a_place_give_a_warning(inputs, seedmap, tmp_path):
    result = seedmap(
        "map", *inputs({"a": PAIR, "b": PAIR}), "--optical-distance", 100, "-o", tmp_path / "a.bam"
    )
    assert (
        result.returncode == 0 and "no optical duplicates can be found: no pair has a name" in result.stderr
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--umi", "the read 'm:1:cell:1:1101:5:6' has no UMI"),
        ("--optical-distance=-1", "optical_distance must lie between 0 and"),
        ("--memory 64", "memory must be 1M or more"),
        ("--duplicate-metrics a.bam", "cannot write a.bam twice"),
        ("--duplicate-metrics a.bam.bai", "twice"),
        ("--duplicate-metrics reads.fq", "also the input"),
        ("--duplicate-metrics absent/m.txt", "there is no folder"),
        ("--duplicate-metrics /dev/full", "cannot write /dev/full: No space left"),
    ],
)
def test_mistakes_are_named_and_leave_nothing(flags, message, inputs, seedmap, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = inputs({"r:ACGT": PAIR, "m:1:cell:1:1101:5:6": PAIR})
    result = seedmap("map", "-v1", *files, "-o", "a.bam", *flags.split())
    assert result.returncode == 1 and message in result.stderr and result.stderr.count("\n") == 1
    assert {path.name for path in tmp_path.iterdir()} <= {"ref.fa", "ref.fa.smi", "reads.fq"}
