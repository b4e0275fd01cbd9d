import json
import os
import shutil
import sys
from itertools import groupby

import pysam
import pytest

import mapper
from mapper.api import batch_tasks
from mapper.cohort.checkpoints import Checkpoint, lock_folder


@pytest.fixture
def rerun(cohort, monkeypatch):
    """Runs the batch, and returns the lanes that it mapped, and the samples that it made."""
    lanes = []

    def map_files(index, files, *args, **settings):
        lanes.append(int(files[0].name[0]))
        return mapper.map_files(index, files, *args, **settings)

    def run(options=None, **settings):
        lanes.clear()
        results = mapper.map_samples(*cohort, options, **settings)
        return lanes, "".join(result.name for result in results if result.status == "mapped")

    monkeypatch.setattr(batch_tasks, "map_files", map_files)
    return run


def test_a_sample_is_its_lanes_sorted_and_indexed(seedmap, mapped, cohort):
    result = seedmap(*cohort.arguments, "-R", r"@RG\tPL:ILLUMINA", "--eqx")
    assert result.returncode == 0
    assert "3 mapped, 0 up to date, 0 failed" in result.stderr
    assert cohort.names() == [
        ".seedmap",
        *(f"{name}.bam{suffix}" for name in "abc" for suffix in ("", ".bai")),
    ]
    assert cohort.names(".seedmap/a") == ["sample.json"]
    expected = []
    for lane in (0, 1):
        files = cohort.file(f"{lane}_1.fq"), cohort.file(f"{lane}_2.fq")
        expected += mapped(cohort.reference, *files, "--eqx", "-R", rf"@RG\tID:a.L{lane + 1}")
    assert sorted(cohort.records()["a.bam"]) == sorted(record.to_string() for record in expected)
    with pysam.AlignmentFile(cohort.folder / "a.bam") as file:
        assert file.header["RG"] == [
            {"ID": f"a.{lane}", "SM": "a", "LB": "first", "PL": "ILLUMINA"} for lane in ("L1", "L2")
        ]
        kinds = [kind for kind, _ in groupby(line[:3] for line in str(file.header).splitlines())]
        starts = [record.reference_start for record in file.fetch("chr2")]
    assert kinds == ["@HD", "@SQ", "@RG", "@PG"]
    assert starts and starts == sorted(starts)


def test_each_sample_gets_metrics_also_when_it_is_up_to_date(cohort, rerun, tmp_path):
    assert rerun(mapper.Options(mark_duplicates=True), keep_lanes=True)[1] == "abc"
    assert rerun(duplicate_metrics=tmp_path / "metrics", memory="1M", keep_lanes=True) == ([], "")
    rows = {
        path.name: path.read_text().splitlines()[5].split("\t") for path in (tmp_path / "metrics").iterdir()
    }
    assert {name[0]: row[0] for name, row in rows.items()} == {"a": "first", "b": "b", "c": "c"}
    assert int(rows["a.duplicate_metrics.txt"][6]) >= 100
    assert rerun(mapper.Options(optical_distance=100)) == ([], "abc")


@pytest.mark.parametrize(("library", "least", "most"), [("first", 200, 260), ("second", 0, 60)])
def test_duplicates_are_marked_across_a_librarys_lanes(cohort, library, least, most):
    cohort.sheet.write_text(cohort.sheet.read_text().replace("L2,first", f"L2,{library}").partition("b,")[0])
    options = mapper.Options(mark_duplicates=True, realign=True, format="cram")
    (result,) = mapper.map_samples(*cohort, options)
    with pysam.AlignmentFile(result.path, reference_filename=str(cohort.reference)) as file:
        assert file.is_cram and file.has_index()
        records = [record for record in file if not record.is_supplementary]
    assert least <= sum(record.is_duplicate for record in records) <= most
    assert sum(record.has_tag("OA") for record in records) == result.summary.realigned > 0
    assert len(records) == result.summary.reads == 1600


def test_only_what_is_missing_or_changed_is_redone(cohort, rerun):
    assert rerun() == ([0, 1, 2, 3], "abc")
    assert rerun(threads=1) == ([], "")
    (cohort.folder / "b.bam.bai").unlink()
    (cohort.folder / "c.bam").write_bytes(b"")
    assert rerun() == ([2, 3], "bc")
    reads = cohort.file("3_1.fq")
    status = reads.stat()
    reads.write_bytes(reads.read_bytes().replace(b"@3", b"@4", 1))
    os.utime(reads, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert rerun() == ([3], "c")
    cohort.sheet.write_text("sample,fastq_1\nc,3_1.fq\n")
    assert rerun() == ([], "")
    assert rerun(mapper.Options(clip=40)) == ([3], "c")
    cohort.reference.write_text(cohort.reference.read_text() + ">more\nACGT\n")
    mapper.build_index(cohort.reference)
    assert rerun(mapper.Options(clip=40)) == ([3], "c")


def test_kept_lanes_are_used_again(cohort, rerun, tmp_path):
    cohort.sheet.write_text(cohort.sheet.read_text().partition("b,")[0])
    assert rerun(keep_lanes=True) == ([0, 1], "a")
    cohort.file("1_2.fq").touch()
    assert rerun(keep_lanes=True) == ([1], "a")
    assert len(list(cohort.folder.glob(".seedmap/a/*.bam"))) == 2
    assert rerun(mapper.Options(mark_duplicates=True)) == ([], "a")
    assert not list(cohort.folder.glob(".seedmap/a/*.bam"))
    moved = shutil.copytree(cohort.folder, tmp_path / "moved")
    (result,) = mapper.map_samples(*cohort[:2], moved, mapper.Options(mark_duplicates=True))
    assert result.status == "up to date"


def test_a_checkpoint_keeps_the_format_of_version_0_1(tmp_path):
    (output := tmp_path / "a.bam").write_bytes(b"records")
    os.utime(output, ns=(0, 10**18))
    stored = {
        "recipe": "inputs",
        "results": ["91c7f0975d592af7605a7c4c6a99e9d3"],
        "facts": {"summary": {"reads": 2}},
    }
    checkpoint = Checkpoint(tmp_path / "sample.json", "inputs", (output,))
    checkpoint.path.write_text(json.dumps(stored))
    assert checkpoint.load() == stored["facts"]
    checkpoint.save(stored["facts"])
    assert json.loads(checkpoint.path.read_text()) == stored


def test_a_folder_of_another_version_is_redone_and_tidied(cohort, rerun, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("mapper.api.batch_plan.VERSION", "0.1.0")
        rerun(keep_lanes=True)
    assert rerun() == ([0, 1, 2, 3], "abc")
    assert cohort.names(".seedmap/a") == ["sample.json"]


def test_a_bad_sample_is_named_and_stops_no_other(seedmap, cohort, rerun, tmp_path):
    reads = cohort.file("0_2.fq")
    whole = reads.read_bytes()
    reads.write_bytes(whole[:-100])
    result = seedmap(*cohort.arguments, "--report", tmp_path / "all.html")
    assert result.returncode == 1
    assert f"error: a: {reads}" in result.stderr
    assert result.stderr.endswith("2 mapped, 0 up to date, 1 failed (a)\n")
    assert list(cohort.records()) == ["b.bam", "c.bam"]
    assert list(json.loads((tmp_path / "all_mqc.json").read_text())["data"]) == ["b", "c"]
    reads.write_bytes(whole)
    assert rerun() == ([0], "a")


def test_a_report_can_be_asked_for_later(cohort, rerun, tmp_path):
    rerun()
    assert rerun(report=tmp_path / "all.html") == ([], "")
    expected = mapper.write_report(sorted(cohort.folder.glob("*.bam")), tmp_path / "other.html")
    assert json.loads((tmp_path / "all_mqc.json").read_text())["files"] == expected


def test_a_samples_name_stays_text(cohort):
    name = "-é $(x) ##idx## 'y'"
    cohort.sheet.write_text(f"sample,fastq_1\n{name},3_1.fq\n", encoding="utf-8")
    (result,) = mapper.map_samples(*cohort)
    assert result.path == cohort.folder / f"{name}.bam"
    with result.path.open("rb") as stored, pysam.AlignmentFile(stored) as file:
        assert file.header["RG"][0]["SM"] == name


@pytest.mark.parametrize(
    ("row", "flags", "cause"),
    [
        ("d,absent.fq", [], "line 6"),
        ("d,../results/a.bam", [], "is also the input"),
        ("", ["--temp-dir", "absent"], "no such folder"),
        ("", ["--format", "sam"], "BAM or CRAM"),
        ("", ["-R", r"@RG\tID:x\tSM:y"], "cannot have SM"),
        ("", ["--report", "page.bam"], "must end in .html"),
        ("", ["--scheduler", "tcp://127.0.0.1:1"], "needs Dask"),
    ],
)
def test_a_mistake_is_refused_before_any_work(seedmap, cohort, monkeypatch, row, flags, cause):
    monkeypatch.setitem(sys.modules, "distributed", None)
    cohort.folder.mkdir()
    (cohort.folder / "a.bam").write_text("precious")
    cohort.sheet.write_text(cohort.sheet.read_text() + row)
    result = seedmap(*cohort.arguments, *flags)
    assert (result.returncode, result.stderr.count("\n")) == (1, 1)
    assert cause in result.stderr
    assert [path.read_text() for path in cohort.folder.rglob("*.bam")] == ["precious"]
    assert not list(cohort.reference.parent.glob("*.smi"))


def test_two_batches_cannot_share_a_folder(cohort):
    with (
        lock_folder(cohort.folder / ".seedmap"),
        pytest.raises(mapper.SeedmapError, match="another seedmap batch"),
    ):
        mapper.map_samples(*cohort)


def test_a_local_run_needs_no_dask_and_no_socket(cohort, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delattr("socket.socket")
    assert [result.status for result in mapper.map_samples(*cohort)] == ["mapped"] * 3


def test_a_warning_about_the_reference_is_given_once(seedmap, cohort):
    cohort.reference.write_text(cohort.reference.read_text() + ">chr1_alt\nACGT\n")
    assert seedmap(*cohort.arguments).stderr.count("looks like an ALT contig") == 1
