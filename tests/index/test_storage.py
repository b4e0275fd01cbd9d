import contextlib
import errno
import gzip
import os
import random
import signal
import struct
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from index import file_format, storage
from index.build import build_seeds
from index.fasta import read_fasta
from index.pattern import Pattern
from index.storage import build_index, default_path, open_index, verify_index
from seedmap_runtime.errors import SeedmapError

BASES = "".join(random.Random(1).choices("ACGT", k=5000))
TEXT = f">one\n{BASES[:3000]}NNR\n>two\n{BASES[3000:]}\n"


@pytest.fixture
def fasta(tmp_path):
    (tmp_path / "ref.fa").write_text(TEXT)
    return tmp_path / "ref.fa"


def recording(titles):
    def progress(title):
        titles.append(title)
        return contextlib.nullcontext(lambda share: None)

    return progress


def files_beside(fasta):
    return sorted(path.name for path in fasta.parent.iterdir())


def test_what_is_opened_is_what_was_built(fasta):
    build_index(fasta, pattern="1" * 15)
    reference, seeds = open_index(fasta)
    expected = read_fasta(fasta)
    built = build_seeds(expected.genome, Pattern.parse("1" * 15), 1)
    assert reference.names == ["one", "two"]
    assert (str(seeds.pattern), seeds.bucket_bits) == ("1" * 15, built.bucket_bits)
    assert np.array_equal(reference.md5s, expected.md5s)
    for field in ("packed", "starts", "ambiguous", "irregular"):
        assert np.array_equal(getattr(reference.genome, field), getattr(expected.genome, field))
    assert np.array_equal(seeds.entries, built.entries) and np.array_equal(seeds.buckets, built.buckets)
    assert files_beside(fasta) == ["ref.fa", "ref.fa.smi"]


def test_an_index_elsewhere_leaves_the_reference_folder_alone(fasta, tmp_path_factory):
    open_index(fasta, path := tmp_path_factory.mktemp("elsewhere") / "index")
    assert path.exists() and files_beside(fasta) == ["ref.fa"]


def test_twenty_jobs_share_one_build(fasta):
    titles = []
    with ThreadPoolExecutor(20) as pool:
        indexes = list(pool.map(lambda _: open_index(fasta, progress=recording(titles)), range(20)))
    assert titles.count("Indexing") == 1
    assert all(index.reference.names == ["one", "two"] for index in indexes)
    assert files_beside(fasta) == ["ref.fa", "ref.fa.smi"]


@pytest.mark.parametrize(
    "content, is_parsed",
    [
        (TEXT.encode(), False),
        (gzip.compress(TEXT.encode()), True),
        (TEXT.lower().replace("\n", " \r\n").encode(), True),
    ],
    ids=["touched", "compressed", "saved again"],
)
def test_the_same_content_is_not_stale(fasta, content, is_parsed):
    build_index(fasta)
    fasta.write_bytes(content)
    os.utime(fasta, (1, 1))
    open_index(fasta, progress=recording(titles := []))
    assert titles == ["Comparing the reference with its index"] * is_parsed


@pytest.mark.parametrize(
    "text", [TEXT.replace("NNR", "NNA"), TEXT.replace("two", "TWO"), TEXT + ">three\nA\n"], ids=range(3)
)
def test_an_edit_is_stale_even_with_the_old_date(fasta, text):
    build_index(fasta)
    date = fasta.stat().st_mtime_ns
    fasta.write_text(text)
    os.utime(fasta, ns=(date, date))
    with pytest.raises(SeedmapError, match=r"ref\.fa\.smi: the index is stale.*seedmap index"):
        open_index(fasta)


def test_a_large_untouched_reference_is_not_read(fasta, monkeypatch):
    build_index(fasta)
    monkeypatch.setattr(storage, "ALWAYS_COMPARED", 0)
    monkeypatch.setattr(storage, "_checksum", lambda path: pytest.fail("the reference was read"))
    assert open_index(fasta).reference.names == ["one", "two"]


def test_an_index_outlives_its_fasta_but_hides_no_typo(fasta):
    build_index(fasta)
    with pytest.raises(SeedmapError, match=r"typo\.fa: cannot be opened"):
        open_index(fasta.with_name("typo.fa"), default_path(fasta))
    fasta.unlink()
    assert open_index(fasta).reference.names == ["one", "two"]


@pytest.mark.parametrize(
    "damage, message",
    [
        (lambda data: b"", "is cut short"),
        (lambda data: data[:100], "is cut short"),
        (lambda data: data[:-1], "is cut short"),
        (lambda data: b"something else" + data, "is not a seedmap index"),
        (lambda data: data[:8] + b"\3" + data[9:], "from a later version"),
        (lambda data: data[:60] + b"\7" + data[61:], "has a corrupt header"),
        (lambda data: data.replace(b"one\ntwo", b"one\ntoo"), "is corrupt"),
        (lambda data: data[:-1] + b"\xff", "is corrupt"),
    ],
)
def test_a_damaged_index_is_refused_and_can_be_rebuilt(fasta, damage, message):
    build_index(fasta)
    path = default_path(fasta)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(SeedmapError, match=message):
        open_index(fasta)
    assert build_index(fasta).reference.names == ["one", "two"]


@pytest.mark.parametrize("section", [b"packed", b"buckets", b"entries"])
def test_verifying_finds_the_damage_that_opening_a_large_table_does_not(fasta, monkeypatch, section):
    monkeypatch.setattr(file_format, "MAX_VERIFIED", 0)
    build_index(fasta)
    assert verify_index(fasta).reference.names == ["one", "two"]
    data = bytearray(default_path(fasta).read_bytes())
    offset, size = struct.unpack_from("<qq", data, data.index(section) + 16)
    data[offset + size // 2] ^= 1
    default_path(fasta).write_bytes(data)
    assert open_index(fasta).reference.names == ["one", "two"]
    with pytest.raises(SeedmapError, match="is corrupt"):
        verify_index(fasta)


def test_an_unfinished_copy_of_a_large_index_is_refused(fasta, monkeypatch):
    monkeypatch.setattr(file_format, "MAX_VERIFIED", 0)
    build_index(fasta)
    default_path(fasta).write_bytes(default_path(fasta).read_bytes()[:-512] + bytes(512))
    with pytest.raises(SeedmapError, match="is corrupt"):
        open_index(fasta)


def test_verifying_trusts_no_date_and_builds_nothing(fasta, monkeypatch):
    monkeypatch.setattr(storage, "ALWAYS_COMPARED", 0)
    with pytest.raises(SeedmapError, match="cannot open the index"):
        verify_index(fasta)
    build_index(fasta)
    date = fasta.stat().st_mtime_ns
    fasta.write_text(TEXT.replace("NNR", "NNA"))
    os.utime(fasta, ns=(date, date))
    with pytest.raises(SeedmapError, match="is stale"):
        verify_index(fasta)


def test_later_seeds_are_refused_but_their_reference_can_be_read(fasta, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(file_format, "SEEDS_VERSION", 2)
        build_index(fasta)
    with pytest.raises(SeedmapError, match="from a later version"):
        open_index(fasta)
    assert file_format.IndexFile(default_path(fasta)).reference().names == ["one", "two"]


@pytest.mark.parametrize(
    "fault, raised",
    [(OSError(errno.ENOSPC, "No space"), SeedmapError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_build_keeps_the_older_index(fasta, monkeypatch, fault, raised):
    def fail(descriptor):
        raise fault

    build_index(fasta)
    before = default_path(fasta).read_bytes()
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        build_index(fasta, pattern="1" * 12)
    assert default_path(fasta).read_bytes() == before
    assert files_beside(fasta) == ["ref.fa", "ref.fa.smi"]


def test_a_killed_build_keeps_the_older_index_and_the_next_cleans_up(fasta):
    build_index(fasta, pattern="1" * 12)
    script = "import os, sys, index.storage as s; os.fsync = lambda _: os.kill(os.getpid(), 9); "
    script += "s.build_index(sys.argv[1])"
    killed = subprocess.run([sys.executable, "-c", script, fasta], cwd=Path(__file__).parents[2])
    assert killed.returncode == -signal.SIGKILL and len(files_beside(fasta)) == 4
    assert str(open_index(fasta).seeds.pattern) == "1" * 12
    build_index(fasta)
    assert files_beside(fasta) == ["ref.fa", "ref.fa.smi"]


def test_no_other_file_is_overwritten(fasta):
    (other := fasta.with_name("reads.fq")).write_text("@precious")
    for path in (fasta, other, fasta.parent):
        with pytest.raises(SeedmapError, match="is not a"):
            build_index(fasta, path)
    assert (fasta.read_text(), other.read_text()) == (TEXT, "@precious")


def test_an_unwritable_place_names_the_way_out(fasta):
    with pytest.raises(SeedmapError, match=r"cannot write the index.*--index"):
        open_index(fasta, fasta.parent / "no folder" / "index")


def test_a_reference_from_a_pipe_needs_an_index_path(fasta):
    os.mkfifo(pipe := fasta.with_name("pipe"))
    with pytest.raises(SeedmapError, match="give --index"):
        open_index(pipe)
    threading.Thread(target=pipe.write_text, args=[TEXT], daemon=True).start()
    build_index(pipe, default_path(fasta))
    assert open_index(fasta).reference.names == ["one", "two"]
