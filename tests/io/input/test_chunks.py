import numpy as np
import pytest

from mapper.data.reads import CHUNK_BASES, CHUNK_READS, FIRST, SECOND, SINGLE, SLACK
from mapper.io.input import feeds
from mapper.io.input.files import ReadSource
from mapper.io.input.python_reads import reads_from_python
from seedmap_runtime.errors import SeedmapError
from tests.io.input.mates import named, paired
from tests.samples import COMPRESSORS, fastq, plain, random_reads, read_files, saved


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
