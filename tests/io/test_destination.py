import os
from pathlib import Path

import pytest

from mapper.io.destination import check_destination, open_destination
from seedmap_runtime.errors import SeedmapError


def test_a_file_is_replaced_only_when_whole(tmp_path):
    path = tmp_path / ("long" * 60)
    path.write_text("old")
    path.chmod(0o640)
    with pytest.raises(KeyboardInterrupt), open_destination(path) as write:
        write(b"half")
        raise KeyboardInterrupt
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")
    with open_destination(path) as write:
        write(b"new")
        assert path.read_text() == "old"
    assert (list(tmp_path.iterdir()), path.read_text(), path.stat().st_mode & 0o777) == ([path], "new", 0o640)


def test_a_link_stays_a_link(tmp_path):
    (tmp_path / "link").symlink_to("target")
    with open_destination(tmp_path / "link") as write:
        write(b"new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_text() == "new"


def test_a_named_pipe_is_written_to_and_told_of_a_fault(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    reader = os.open(tmp_path / "pipe", os.O_RDONLY | os.O_NONBLOCK)
    with pytest.raises(KeyError), open_destination(tmp_path / "pipe", b" cut") as write:
        write(b"half")
        raise KeyError
    assert os.read(reader, 100) == b"half cut"
    os.close(reader)


def test_a_file_that_the_shell_opened_is_appended_to(tmp_path):
    with (tmp_path / "log").open("ab", buffering=0) as file:
        file.write(b"old ")
        with open_destination(Path(f"/dev/fd/{file.fileno()}")) as write:
            write(b"new")
    assert (tmp_path / "log").read_text() == "old new"


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_an_input_is_recognised_under_another_name(tmp_path, link):
    (tmp_path / "reads").touch()
    link(tmp_path / "reads", tmp_path / "out")
    with pytest.raises(SeedmapError, match="also the input"):
        check_destination(tmp_path / "out", [tmp_path / "absent", tmp_path / "reads"])


@pytest.mark.parametrize(("name", "cause"), [(".", "is a folder"), ("absent/out.bam", "no folder")])
def test_an_impossible_output_is_refused_early(tmp_path, name, cause):
    with pytest.raises(SeedmapError, match=cause):
        check_destination(tmp_path / name, [])


@pytest.mark.parametrize("name", ["reads_1.fq.gz", "READS.FASTQ", "ref.fa", "ref.fna.zst"])
def test_a_file_of_sequences_is_never_replaced(tmp_path, name):
    (tmp_path / f"{name}.bam").write_text("an older output")
    check_destination(tmp_path / f"{name}.bam", [])
    (tmp_path / name).write_text("sequences")
    with pytest.raises(SeedmapError, match="replace a file of sequences"):
        check_destination(tmp_path / name, [])
