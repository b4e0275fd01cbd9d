import gzip
import os
import subprocess
import sys
import threading

import pytest

from mapper.io.input.files import ReadSource
from seedmap_runtime.errors import SeedmapError
from tests.io.input.mates import paired
from tests.samples import bgzip, fastq, random_reads, read_files, saved


@pytest.mark.parametrize("content, kind", [(b"PK\3\4", "a zip archive"), (b"ACGT\n", "of an unknown format")])
def test_other_files_are_named(tmp_path, content, kind):
    with pytest.raises(SeedmapError, match=f"reads_1 is {kind}"):
        read_files(*saved(tmp_path, content))


def test_one_writer_can_feed_both_pipes(tmp_path):
    firsts, seconds = random_reads(30_000, 1, (8,)), random_reads(30_000, 2, (150,))
    pipes = [tmp_path / "1", tmp_path / "2"]
    for pipe in pipes:
        os.mkfifo(pipe)

    def write():
        with pipes[1].open("w") as second_file, pipes[0].open("w") as first_file:
            for first, second in zip(firsts, seconds):
                first_file.write(fastq([first]))
                second_file.write(fastq([second]))

    threading.Thread(target=write, daemon=True).start()
    assert read_files(*pipes) == paired(firsts, seconds)


@pytest.mark.parametrize("count", [1000, 100_000], ids=["waiting for the pipe", "waiting for the caller"])
def test_leaving_early_stops_the_threads(count):
    outlet, inlet = os.pipe()
    writer = subprocess.Popen(
        [sys.executable, "-c", f"print('@a\\n{'A' * 99}\\n+\\n{'I' * 99}\\n' * {count})"], stdout=inlet
    )
    with ReadSource([f"/dev/fd/{outlet}"]) as source:
        assert source.share_read is None
    writer.kill(), writer.wait(), os.close(inlet), os.close(outlet)
    assert not [thread for thread in threading.enumerate() if thread.name == "seedmap-input"]


@pytest.mark.parametrize("compress", [gzip.compress, bgzip], ids=["gzip", "BGZF"])
@pytest.mark.parametrize("threads", [6, 64])
def test_helpers_change_neither_the_reads_nor_an_error(tmp_path, compress, threads):
    firsts, seconds = random_reads(3000, 1), random_reads(3000, 2)
    first, second = (compress(fastq(reads).encode()) for reads in (firsts, seconds))
    assert read_files(*saved(tmp_path, first, second), threads=threads) == paired(firsts, seconds)
    messages = []
    for count in (1, threads):
        with pytest.raises(SeedmapError, match=r"reads_2 after record .* cut short") as error:
            read_files(*saved(tmp_path, first, second[:-5000]), threads=count)
        messages.append(str(error.value))
    assert messages[0] == messages[1]
