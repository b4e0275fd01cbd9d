import os
from itertools import product
from pathlib import Path

import pysam
import pytest

from mapper.cohort.sheet import read_sheet
from mapper.io.header import fields_of
from mapper.io.read_groups import default_name, read_group_line


@pytest.mark.parametrize(
    ("output", "reads", "name"),
    [
        ("out/liver.2.BAM", "r.fq", "liver.2"),
        ("liver.2", "r.fq", "liver.2"),
        ("liver.sam.gz", "r.fq", "liver"),
        (".bam", "r.fq", ".bam"),
        (None, "run.7.fastq.zst", "run.7"),
        ("/dev/stdout", "run.7", "run.7"),
        (None, "-", None),
        (None, "/dev/fd/63", None),
    ],
)
def test_only_known_suffixes_are_dropped(output, reads, name):
    assert default_name(output and Path(output), Path(reads)) == name


def test_different_names_give_different_valid_read_groups():
    parts = ["肝", "腎", "_", " ", "\t", "\n", "%", "09", "%E8%82%9D", os.fsdecode(b"\xff"), ""]
    names = {"".join(letters) for letters in product(parts, repeat=3)} - {""}
    groups = [fields_of(read_group_line(name)) for name in names]
    assert all(len({group[tag].strip() for group in groups}) == len(names) for tag in ("ID", "SM"))
    assert all(list(group) == ["ID", "SM"] and group["ID"].isascii() for group in groups)


def test_the_sample_keeps_the_name_of_the_output(mapped, example, tmp_path):
    records = mapped(example.reference, example.first, "--sort", "-t", 1, name="肝臓.bam")
    with pysam.AlignmentFile(tmp_path / "肝臓.bam") as file:
        assert file.header["RG"] == [{"ID": records[0].get_tag("RG"), "SM": "肝臓"}]


def test_lanes_of_different_samples_never_share_an_id(tmp_path):
    for name in "xyz":
        (tmp_path / name).touch()
    (tmp_path / "sheet").write_text("sample,fastq_1,lane\na,x,1\na,y,1\na.1,z,2\n")
    samples = read_sheet(tmp_path / "sheet")
    assert [f"{s.name}.{lane.name}" for s in samples for lane in s.lanes] == ["a.1", "a.1.2", "a.1.2.2"]
