import re

import pytest

from mapper.data.reads import MAX_READ_LENGTH
from mapper.io.input import feeds
from mapper.io.input.faults import MAX_LINE_LENGTH
from seedmap_runtime.errors import SeedmapError
from tests.samples import COMPRESSORS, Plain, fastq, random_reads, read_files, saved

READS = random_reads(60)
CLEAN = fastq(READS)
GOOD = "@good\nACGT\n+\nIIII\n"


def each(template):
    return "".join(template(*read[:3]) for read in READS)


def wrapped(text):
    return "\n".join(text[at : at + 9] for at in range(0, len(text), 9))


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "utf-16": CLEAN.encode("utf-16"),
    "byte-order marks": each(lambda name, bases, quals: f"\ufeff@{name}\n{bases}\n+\n{quals}\n"),
    "blank lines": "\n \n" + CLEAN.replace("\n", "\n\n") + "\n",
    "trailing blanks": CLEAN.replace("\n", " \t\n"),
    "no last newline": CLEAN[:-1],
    "wrapped": each(lambda name, bases, quals: f"@{name}\n{wrapped(bases)}\n+\n{wrapped(quals)}\n"),
    "lower case": each(lambda name, bases, quals: f"@{name}\n{bases.lower()}\n+\n{quals}\n"),
    "u and dots": each(
        lambda name, bases, quals: f"@{name}\n{bases.replace('T', 'U').replace('N', '.')}\n+\n{quals}\n"
    ),
    "repeated title": each(lambda name, bases, quals: f"@{name} a\tb\n{bases}\n+{name} a\tb\n{quals}\n"),
    "comments": fastq(READS, "\t1:N:0 @+ caf\u00e9"),
    "mate suffix": fastq(READS, "/2"),
    **{name: compress(CLEAN.encode()) for name, compress in COMPRESSORS.items()},
}


@pytest.mark.parametrize("window", [16, 301, 1 << 20])
@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_same_reads(tmp_path, monkeypatch, content, window):
    monkeypatch.setattr(feeds, "WINDOW_SIZE", window)
    assert read_files(*saved(tmp_path, content)) == READS


@pytest.mark.parametrize("window", [16, 1 << 20])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\n\n", "\n;remark\n"])
def test_fasta_reads_have_no_qualities(tmp_path, monkeypatch, end, window):
    monkeypatch.setattr(feeds, "WINDOW_SIZE", window)
    text = each(lambda name, bases, _: f">{name} text\n{wrapped(bases)}\n").replace("\n", end).rstrip()
    assert read_files(*saved(tmp_path, text)) == [read._replace(qualities=None) for read in READS]


def test_all_letters_and_qualities_are_kept(tmp_path):
    read = Plain("n" * 254, ("ACMGRSVTWYHKDBN" * 7)[:94], "".join(map(chr, range(33, 127))))
    assert read_files(*saved(tmp_path, fastq([read], "/1"))) == [read]


@pytest.mark.parametrize("ending", ["+", "+\n", "+\n\n"])
def test_the_last_read_may_be_empty(tmp_path, ending):
    assert read_files(*saved(tmp_path, "@a\n\n" + ending)) == [Plain("a", "", "")]


@pytest.mark.parametrize("content", ["", "\n\r\n", "\ufeff", COMPRESSORS["gzip"](b"")])
def test_an_empty_file_has_no_reads(tmp_path, content):
    assert read_files(*saved(tmp_path, content)) == []
    assert read_files(*saved(tmp_path, content, content)) == []


@pytest.mark.parametrize(
    "record, cause",
    [
        ("@bad\nACGT\n+\nIII\n", "not as many as the bases"),
        ("@bad\nACGT\n+\nIIIII\n", "not as many as the bases"),
        ("@bad\nACGT\n+\nI\x7fII\n", "'\\x7f' is not a quality"),
        ("@bad\nAC1T\n+\nIIII\n", "'1' is not a base"),
        ("@bad\nMKLV\n+\nIIII\n", "looks like protein"),
        ("@bad\nACGT\n+good\nIIII\n", "names another read"),
        ("@bad\nACGT\n", "has no + line"),
        ("bad\nACGT\n+\nIIII\n", "does not start with @"),
        ("@\nACGT\n+\nIIII\n", "has no name"),
        ("@b@d\nACGT\n+\nIIII\n", "SAM cannot hold this name"),
        ("@b\u00e4d\nACGT\n+\nIIII\n", "SAM cannot hold this name"),
        (f"@{'b' * 255}\nACGT\n+\nIIII\n", "more than 254 characters"),
    ],
)
def test_a_bad_record_is_refused_by_file_number_and_cause(tmp_path, record, cause):
    with pytest.raises(SeedmapError, match=rf"reads_1: record 3\b.*{re.escape(cause)}"):
        read_files(*saved(tmp_path, GOOD * 2 + record + GOOD))


@pytest.mark.parametrize("record", [GOOD, ">good\nACGT\n"])
def test_no_read_is_lost_where_files_with_other_line_ends_are_joined(tmp_path, record):
    with pytest.raises(SeedmapError, match=r"record 2\b.*different line ends"):
        read_files(*saved(tmp_path, record + record.replace("\n", "\r") * 2 + record))


@pytest.mark.parametrize("kept", range(1, len(GOOD) - 1))
def test_a_record_cut_anywhere_is_refused(tmp_path, kept):
    with pytest.raises(SeedmapError, match=r"record 2\b.*cut short"):
        read_files(*saved(tmp_path, GOOD + GOOD[:kept]))


def test_a_read_may_be_as_long_as_the_limit(tmp_path):
    read = Plain("long", "A" * MAX_READ_LENGTH, "I" * MAX_READ_LENGTH)
    assert read_files(*saved(tmp_path, CLEAN + fastq([read]) + CLEAN)) == [*READS, read, *READS]


@pytest.mark.parametrize(
    "start, filler, cause",
    [
        (">chr1\n", "A", "swapped"),
        ("@a ", "x", "line is longer"),
        ("@", "x", "254"),
        ("@a\nA\n+", "x", "line is longer"),
    ],
)
def test_an_endless_line_is_refused_at_its_limit(tmp_path, start, filler, cause):
    with pytest.raises(SeedmapError, match=cause):
        read_files(*saved(tmp_path, start + filler * (MAX_LINE_LENGTH + 1)))


def test_corrupt_gzip_is_blamed_for_the_text_that_it_garbles(tmp_path):
    content = bytearray(COMPRESSORS["gzip"]((GOOD + "garbled\n" + GOOD * 200_000).encode()))
    content[-8] ^= 1
    with pytest.raises(SeedmapError, match="reads_1 after record 1: the gzip data are corrupt"):
        read_files(*saved(tmp_path, content))


def test_phred64_is_converted(tmp_path):
    assert read_files(*saved(tmp_path, "@a\nACG\n+\n@Jh"), phred64=True) == [Plain("a", "ACG", "!+I")]


@pytest.mark.parametrize("quality, cause", [(";", "Solexa-scaled"), ("#", "leave out --phred64")])
def test_phred64_refuses_other_scales(tmp_path, quality, cause):
    with pytest.raises(SeedmapError, match=cause):
        read_files(*saved(tmp_path, f"@a\nAC\n+\nh{quality}"), phred64=True)


@pytest.mark.parametrize(
    "qualities, words",
    [("Bh", ["Phred+64"]), (";h", ["Solexa"]), ("II", []), ("#~", []), ("~~", []), ("!!", [])],
)
def test_warnings_about_the_scale(tmp_path, qualities, words):
    read_files(*saved(tmp_path, f"@a\nAC\n+\n{qualities}"), warn=(warnings := []).append)
    assert len(warnings) == len(words)
    assert all(word in warning and "--phred64" in warning for word, warning in zip(words, warnings))


@pytest.mark.parametrize("count", [3, 100_000])
@pytest.mark.parametrize("compress", COMPRESSORS.values(), ids=COMPRESSORS)
def test_a_cut_stream_is_refused_with_its_last_good_record(tmp_path, compress, count):
    content = compress((GOOD * count).encode()) + compress(GOOD.encode())[:10]
    with pytest.raises(SeedmapError, match=f"reads_1 after record {count:,}: .*cut short"):
        read_files(*saved(tmp_path, content))
