import contextlib
import subprocess
import sys

import pytest

import mapper
from seedmap_runtime.threads import _core_quota


def test_nothing_is_printed_and_warnings_are_logged(example, tmp_path, caplog):
    example.reference.write_text(example.reference.read_text().replace("chr2", "chr2_alt"))
    arguments = [str(path) for path in (example.reference, example.first, tmp_path / "x.bam")]
    command = [sys.executable, "-c", "import mapper, sys; mapper.map_files(*sys.argv[1:])", *arguments]
    result = subprocess.run(command, capture_output=True, check=True)
    assert result.stdout + result.stderr == b""
    assert mapper.map_files(*arguments).reads == 1500
    assert [(record.name, record.levelname) for record in caplog.records] == [("seedmap", "WARNING")]


def test_progress_adds_up_to_the_whole(example, tmp_path):
    shares = {}

    def progress(title):
        return contextlib.nullcontext(shares.setdefault(title, []).append)

    mapper.map_files(example.reference, example[1:], tmp_path / "x.bam", progress=progress)
    assert (sum(shares["Indexing"]), sum(shares["Mapping"])) == pytest.approx((1, 1))


def test_a_mistake_is_found_before_an_index_is_built(example, tmp_path):
    for reads, output in ((tmp_path / "absent.fq", "x.bam"), (example.first, "absent/x.bam")):
        with pytest.raises(mapper.SeedmapError, match="absent"):
            mapper.map_files(example.reference, reads, tmp_path / output)
    assert not list(example.reference.parent.glob("*.smi"))


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "max 100000\n"}, 1024),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1024),
    ],
)
def test_a_containers_quota_limits_the_threads(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert _core_quota(tmp_path) == cores


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(mapper, name).__doc__ for name in mapper.__all__)
