import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from index.errors import SeedmapError
from mapper.formats import feeds
from mapper.formats.inputs import ReadSource
from mapper.formats.python_reads import reads_from_python
from mapper.reads import CHUNK_BASES, CHUNK_READS, FIRST, SECOND, SINGLE, SLACK
from tests.samples import COMPRESSORS, Plain, fastq, plain, random_reads, read_files, saved


def named(*names):
    return fastq(Plain(name, "A", "I") for name in names)


def paired(firsts, seconds):
    return [
        read._replace(mate=mate) for pair in zip(firsts, seconds) for read, mate in zip(pair, (FIRST, SECOND))
    ]


def chunk_sizes(fragments):
    sizes, reads, bases = [], 0, 0
    for fragment in fragments:
        reads, bases = reads + len(fragment), bases + sum(len(read.bases) for read in fragment)
        if reads >= CHUNK_READS or bases >= CHUNK_BASES:
            sizes, reads, bases = [*sizes, reads], 0, 0
    return sizes + [reads] * bool(reads)


@pytest.mark.parametrize("lengths, count", [((100, 151), 6000), ((0, 3), 21_000), ((10, 400_000), 9)])
def test_chunks_depend_on_the_reads_alone(tmp_path, monkeypatch, lengths, count):
    firsts, seconds = random_reads(count, 1, lengths), random_reads(count, 2, lengths)
    expected = paired(firsts, seconds)

    def chunks_of(*contents, **options):
        with ReadSource(saved(tmp_path, *contents), **options) as source:
            chunks = list(source)
            assert source.share_read == 1
        return chunks

    ways = [chunks_of(fastq(firsts), fastq(seconds)), chunks_of(fastq(expected), interleaved=True)]
    monkeypatch.setattr(feeds, "WINDOW_SIZE", 5000)
    ways.append(chunks_of(COMPRESSORS["gzip"](fastq(firsts, "/1").encode()), fastq(seconds, "/2 comment\r")))
    ways.append(chunks_of(fastq(expected), interleaved=True))
    ways.append(list(reads_from_python((a[:3], b[:3]) for a, b in zip(firsts, seconds))))
    for chunks in ways:
        assert [len(reads.rows) for reads in chunks] == chunk_sizes(zip(firsts, seconds))
        assert plain(chunks) == expected
        for reads in chunks:
            ends = np.cumsum(reads.rows["length"])
            assert np.array_equal(reads.rows["start"], ends - reads.rows["length"])
            assert len(reads.bases) == len(reads.qualities) == ends[-1] + SLACK


@pytest.mark.parametrize(
    "first, second, name",
    [
        ("a/1", "a/2", "a"),
        ("a/2", "a/1", "a"),
        ("HW:1:2#0/1", "HW:1:2#0/3", "HW:1:2#0"),
        ("a/0", "a/1", "a"),
        ("a/2", "a/4", "a"),
        ("a", "a/9", "a"),
        ("a 1:N:0", "a 2:N:0", "a"),
        ("SRR1.7", "SRR1.7", "SRR1.7"),
        ("SRR1.7.1", "SRR1.7.2", "SRR1.7"),
        ("ERR1.7.2", "ERR1.7.4", "ERR1.7"),
        ("sample.7.1", "sample.7.2", "sample.7"),
        ("n" * 64, "n" * 64, "n" * 64),
    ],
)
def test_names_of_mates(tmp_path, first, second, name):
    expected = [Plain(name, "A", "I", FIRST), Plain(name, "A", "I", SECOND)]
    assert read_files(*saved(tmp_path, named(first), named(second))) == expected
    assert read_files(*saved(tmp_path, named(first, second)), interleaved=True) == expected
    assert plain(reads_from_python([[(text.split()[0], "A", "I") for text in (first, second)]])) == expected


@pytest.mark.parametrize(
    "first, second",
    [
        ("a", "b"),
        ("a", "ab"),
        ("a/11", "a/12"),
        ("SRR1.1", "SRR1.2"),
        ("SRR1.5.1", "SRR1.6.2"),
        ("n" * 99 + "a", "n" * 99 + "b"),
    ],
)
def test_names_of_strangers(tmp_path, first, second):
    with pytest.raises(SeedmapError, match=r"record 2 is .* in .*reads_1 but .* in .*reads_2"):
        read_files(*saved(tmp_path, named("x", first), named("x", second)))
    assert [read.mate for read in read_files(*saved(tmp_path, named(first, second)), interleaved=True)] == [
        SINGLE
    ] * 2


@pytest.mark.parametrize("window", [16, 1 << 20])
def test_singletons_among_interleaved_pairs(tmp_path, monkeypatch, window):
    monkeypatch.setattr(feeds, "WINDOW_SIZE", window)
    paths = saved(tmp_path, named("a/1", "b/1", "b/2", "SRR1.3.2", "d", "d", "d", "e/1", "e/1", "contig.3.1"))
    found = read_files(*paths, interleaved=True)
    assert [read.name for read in found] == ["a", "b", "b", "SRR1.3", "d", "d", "d", "e", "e", "contig.3.1"]
    assert [read.mate for read in found] == [SINGLE, FIRST, SECOND, SINGLE, FIRST, SECOND, *[SINGLE] * 4]
    assert {read.mate for read in read_files(*paths)} == {SINGLE}


@pytest.mark.parametrize("counts, short", [((3, 4), 1), ((4, 3), 2), ((0, 1), 1), ((1, 0), 2)])
def test_mate_files_of_different_length(tmp_path, counts, short):
    with pytest.raises(
        SeedmapError, match=f"reads_{short} ends after record {min(counts)}, but .*reads_{3 - short}"
    ):
        read_files(*saved(tmp_path, *(fastq(random_reads(count)) for count in counts)))


def test_one_file_for_both_mates(tmp_path):
    read_files(*saved(tmp_path, named("a")) * 2, warn=(warnings := []).append)
    assert len(warnings) == 1 and "same file" in warnings[0]
    with pytest.raises(SeedmapError, match="one stream"):
        read_files("-", "-")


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


def test_standard_input_needs_no_pysam():
    script = "import sys, tests.samples as s; print(*s.read_files('-')[0][:3], 'pysam' in sys.modules)"
    content = COMPRESSORS["gzip"](named("a").encode())
    done = subprocess.run(
        [sys.executable, "-c", script], input=content, capture_output=True, cwd=Path(__file__).parents[2]
    )
    assert done.stdout == b"a A I False\n"


def test_python_reads_are_spelled_as_in_files():
    found = plain(reads_from_python([[("a/1", "acgu.R", None)], [("b", "", "")]]))
    assert found == [Plain("a", "ACGTNR", None), Plain("b", "", "")]


@pytest.mark.parametrize(
    "fragment, cause",
    [
        ([("a b", "A", "I")], "read 2 .*SAM cannot hold"),
        ([("a\0b", "A", "I")], "SAM cannot hold"),
        ([("", "A", "I")], "no name"),
        ([("a" * 255, "A", "I")], "254"),
        ([("a", "A\n", None)], "is not a base"),
        ([("a", "AC", "I")], "not as many"),
        ([("a", "A", " ")], "is not a quality"),
        ([("a", "AAAA", "\u00e9")], "is not a quality"),
        ([("a", b"A", None)], "as text"),
        ([("a", "A", "I"), ("b", "A", "I")], "read 3 .*another name"),
        ([], "one read or a pair"),
    ],
)
def test_python_reads_are_checked(fragment, cause):
    with pytest.raises(SeedmapError, match=cause):
        list(reads_from_python([[("good", "A", "I")], fragment]))
