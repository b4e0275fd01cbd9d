"""Sorting, duplicates, CRAM and indexes, through `seedmap map` and from several lanes."""

import gzip
import os
import resource
import signal
import subprocess
import sys
import time

import pysam
import pytest

import mapper
from index.fasta import read_fasta
from mapper.io.samtools.temp_folder import TempFolder
from mapper.postprocess.duplicates.templates import Rule
from mapper.postprocess.output_file import OutputFile
from mapper.postprocess.steps import Steps, postprocess_lanes
from scripts.validation.sorting import sort_key
from seedmap_runtime.progress import no_progress
from tests.mixtures import (
    Haplotype,
    assert_consistent,
    random_bases,
    read_records,
    reverse_complement,
    seeded,
)

ONE, TWO = random_bases(seeded(1), 5000), random_bases(seeded(2), 5000)


def contigs_of(reference):
    return {entry.name: entry.sequence.upper() for entry in pysam.FastxFile(reference)}


def essentials(record):
    return record.to_string().split("\t")[:11]


def write_pairs(folder, name, fragments):
    """Fragments are by read name. The later ones have better qualities."""
    path = folder / f"{name}.fq"
    with path.open("w") as file:
        for number, (read, bases) in enumerate(fragments.items()):
            for mate in (bases[:150], reverse_complement(bases[-150:])):
                file.write(f"@{read}\n{mate}\n+\n{chr(60 + min(number, 12)) * 150}\n")
    return path


@pytest.fixture
def reference(tmp_path):
    (tmp_path / "ref.fa").write_text(f">one\n{ONE}\n>two\n{TWO}\n")
    return tmp_path / "ref.fa"


@pytest.mark.parametrize(("name", "index"), [("s 1.bam", ".bai"), ("s 1.cram", ".crai"), ("s 1.sam.gz", "")])
def test_sorted_output_has_the_same_records_an_index_and_a_read_group(name, index, example, mapped, tmp_path):
    unsorted, records = mapped(*example), mapped(*example, "--sort", name=name)
    assert list(map(essentials, records)) == list(map(essentials, sorted(unsorted, key=sort_key)))
    assert_consistent(records, contigs_of(example.reference))
    assert {path.name for path in tmp_path.glob("s*")} == {name, name + index}
    assert {record.get_tag("RG") for record in records} == {"s 1"}
    with pysam.AlignmentFile(tmp_path / name) as file:
        assert file.header["RG"] == [{"ID": "s 1", "SM": "s 1"}] and file.header["HD"]["SO"] == "coordinate"
        assert not index or file.count(file.references[0]) == sum(r.reference_id == 0 for r in records)


def test_the_whole_chain_does_not_depend_on_threads_or_memory(example, mapped, tmp_path):
    for path in (example.first, example.second):  # several chunks, and so several runs
        path.write_bytes(path.read_bytes() * 4)
    flags = *example, "--realign", "--mark-duplicates", "-R", r"@RG\tID:a\tSM:b"
    records = mapped(*flags, "-t", 1)
    assert 0.7 < sum(record.is_duplicate for record in records) / len(records) < 0.8
    (tmp_path / "scratch").mkdir()
    assert mapped(*flags, "-t", 3, "--memory", "1M", "--temp-dir", tmp_path / "scratch") == records
    assert not any((tmp_path / "scratch").iterdir())


def test_a_long_contig_gets_csi_and_stale_indexes_go(example, mapped, tmp_path, monkeypatch):
    mapped(*example, "--sort", name="s.bam")
    (tmp_path / "s.bai").touch()
    monkeypatch.setattr("mapper.postprocess.delivery.BAI_LIMIT", 100)
    mapped(*example, "--sort", name="s.bam")
    assert {path.name for path in tmp_path.glob("s.*")} == {"s.bam", "s.bam.csi"}
    assert gzip.decompress((tmp_path / "s.bam.csi").read_bytes()).startswith(b"CSI")


def test_an_output_that_is_a_link_gets_an_index_and_leaves_no_stale_one(example, mapped, tmp_path):
    (tmp_path / "store").mkdir()
    mapped(example.reference, example.first, "--sort", name="store/s.bam")
    for name in ("s.bam", "s.bam.bai"):
        (tmp_path / name).symlink_to(tmp_path / "store" / name)
    records = mapped(*example, "--sort", name="s.bam")
    assert [path.name for path in (tmp_path / "store").iterdir()] == ["s.bam"]
    with pysam.AlignmentFile(tmp_path / "s.bam") as file:
        assert file.mapped == sum(record.is_mapped for record in records)


def test_cram_is_written_against_a_reference_that_htslib_cannot_read(reference, seedmap, tmp_path):
    zipped = tmp_path / "ragged.fa.gz"
    zipped.write_bytes(gzip.compress(f">one\r\n{ONE[:7]}\r\n{ONE[7:].lower()}\r\n\r\n>two\r\n{TWO}".encode()))
    reads = write_pairs(tmp_path, "reads", {"a": TWO[100:500]})
    assert seedmap("map", zipped, reads, "-p", "-o", tmp_path / "-odd##idx##.cram").returncode == 0
    (tmp_path / "-odd##idx##.cram").rename(tmp_path / "out.cram")
    records = read_records(tmp_path / "out.cram", reference)
    assert [record.query_sequence for record in records] == [TWO[100:250], TWO[350:500]]


def test_duplicates_are_marked_with_their_supplementary_records(reference, mapped, tmp_path):
    chimera = TWO[3000:3060] + ONE[2000:2400]
    fragments = {"a": ONE[100:500], "b": ONE[100:500], "c": ONE[100:501], "d": chimera, "e": chimera}
    records = mapped(reference, write_pairs(tmp_path, "reads", fragments), "-p", "--mark-duplicates")
    assert sorted(record.query_name for record in records if record.is_duplicate) == list("aaddd")


def finish(reference, lanes, output, **steps):
    with TempFolder(output.parent, reference, read_fasta(reference), 2, no_progress) as temp:
        postprocess_lanes(lanes, OutputFile(output, "bam", 1), Steps(memory=1 << 24, **steps), temp)
    return read_records(output)


def map_lane(reference, name, fragments, group):
    lane = reference.with_name(f"{name}.bam")
    options = mapper.Options(interleaved=True, read_group=group)
    reads = write_pairs(reference.parent, name, fragments)
    mapper.map_files(reference, reads, lane, options, command_line=name)
    return lane


def test_lanes_share_duplicates_only_within_a_library(reference, tmp_path):
    libraries = {"a": "\tLB:x", "b": "\tLB:x", "c": "\tLB:y", "d": "", "e": ""}
    lanes = [
        map_lane(reference, name, {name: ONE[100:500]}, f"@RG\tID:{name}\tSM:s{library}")
        for name, library in libraries.items()
    ]
    records = finish(reference, lanes, tmp_path / "out.bam", duplicates=Rule(), realign=True)
    kept = [libraries[record.query_name] for record in records if record.is_read1 and not record.is_duplicate]
    assert len(records) == 10 and sorted(kept) == ["", "\tLB:x", "\tLB:y"]
    header = records[0].header.to_dict()
    assert [group["ID"] for group in header["RG"]] == list(libraries)
    assert len({program["ID"] for program in header["PG"]}) == 5


@pytest.mark.parametrize("groups", [("lane 1", "lane 2"), ("a b", "a"), ("^a", "-o")])
def test_libraries_stay_apart_whatever_their_read_groups_are_called(groups, reference, tmp_path):
    lanes = [
        map_lane(reference, name, {name: ONE[100:500]}, f"@RG\tID:{group}\tSM:s\tLB:{name}")
        for name, group in zip("xy", groups)
    ]
    records = finish(reference, lanes, tmp_path / "out.bam", duplicates=Rule())
    assert [record.is_duplicate for record in records] == [False] * 4


def test_lanes_whose_read_groups_clash_are_refused(reference, tmp_path):
    lanes = [map_lane(reference, name, {name: ONE[100:500]}, f"@RG\tID:x\tSM:{name}") for name in "ab"]
    with pytest.raises(mapper.SeedmapError, match="different read group with the ID 'x'"):
        finish(reference, lanes, tmp_path / "out.bam")


def test_duplicates_are_marked_after_realignment(reference, mapped, tmp_path):
    """The 5' end of "late" lies beyond a deletion. Until realigned, it seems to be that of "other"."""
    bases = Haplotype(ONE, ((1000, 30, ""),)).bases
    fragments = {f"r{start}": bases[start : start + 400] for start in range(900, 950, 5)}
    fragments |= {"late": bases[999:1400], "other": ONE[1029:1430]}
    flags = reference, write_pairs(tmp_path, "reads", fragments), "-p", "--mark-duplicates"
    assert {record.query_name for record in mapped(*flags) if record.is_duplicate} & {"late", "other"}
    assert not any(record.is_duplicate for record in mapped(*flags, "--realign"))


def test_no_reads_give_an_empty_indexed_file(reference, mapped, tmp_path):
    (tmp_path / "none.fq").touch()
    assert mapped(reference, tmp_path / "none.fq", "--realign", "--mark-duplicates") == []
    assert (tmp_path / "mapped.bam.bai").exists()


@pytest.mark.parametrize(
    ("flag", "name"), [("--sort", "a.cram"), ("--realign", "a.bam"), ("--mark-duplicates", "a.bam")]
)
def test_a_full_disk_leaves_the_older_output(flag, name, example, mapped, start_seedmap, tmp_path):
    mapped(*example, flag, name=name)
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    process = start_seedmap("map", *example, flag, "-o", tmp_path / name, preexec_fn=limit)
    message = process.communicate()[1].decode()
    assert process.returncode == 1 and message.count("\n") == 1 and "cannot write" in message
    assert flag == "--realign" or f"{tmp_path / name}: File too large" in message
    assert {path: path.read_bytes() for path in tmp_path.glob("*.*")} == before


def test_a_full_temporary_disk_is_named(example, start_seedmap, tmp_path):
    for path in (example.first, example.second):
        path.write_bytes(path.read_bytes() * 4)
    mapper.open_index(example.reference)
    (scratch := tmp_path / "scratch").mkdir()

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    flags = "--sort", "--memory=1M", "--temp-dir", scratch, "-o", tmp_path / "a.bam"
    message = start_seedmap("map", "-v1", *example, *flags, preexec_fn=limit).communicate()[1].decode()
    assert f"cannot write temporary files in {scratch}: File too large" in message
    assert not [*scratch.iterdir(), *tmp_path.glob("a.*")]


def test_a_failed_worker_leaves_no_file(example, seedmap, tmp_path, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr("mapper.postprocess.duplicates.marks.flag_duplicates", fail)
    (output := tmp_path / "out").mkdir()
    result = seedmap("map", *example, "--duplicate-metrics", output / "m.txt", "-o", output / "a.bam")
    assert result.returncode == 1 and "out of memory" in result.stderr and not any(output.iterdir())


def test_lanes_whose_reads_share_names_and_places_stay_apart(reference, tmp_path):
    """Both reads "x" have a mate at the same place. Only the first is realigned."""
    bases = Haplotype(ONE, ((1000, 30, ""),)).bases
    others = {f"r{start}": bases[start : start + 400] for start in range(900, 950, 5)}
    lanes = [
        map_lane(reference, name, fragments, f"@RG\tID:{name}\tSM:s")
        for name, fragments in {"a": others | {"x": bases[999:1400]}, "b": {"x": ONE[1029:1430]}}.items()
    ]
    records = finish(reference, lanes, tmp_path / "out.bam", realign=True)
    mates = {r.get_tag("RG"): r.next_reference_start for r in records if r.query_name == "x" and r.is_read2}
    assert mates == {"a": 999, "b": 1029}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_leaves_no_file(number, example, start_seedmap, tmp_path):
    output = tmp_path / "out"
    output.mkdir()
    process = start_seedmap("map", example.reference, "-", "--realign", "-o", output / "a.bam", stdin=-1)
    process.stdin.write(gzip.decompress(example.first.read_bytes()))
    process.stdin.flush()
    while not any(output.glob("*.tmp/*.db")):
        assert process.poll() is None
        time.sleep(0.02)
    process.send_signal(number)
    assert process.wait(120) in (-number, 128 + number)
    assert os.listdir(output) == []  # noqa: PTH208


def test_plain_mapping_loads_none_of_this(example, tmp_path):
    script = (
        "import sys, mapper; mapper.map_files(*sys.argv[1:]);"
        "heavy = 'mapper.realign', 'mapper.postprocess.steps', 'pysam';"
        "print([m for m in sys.modules if m.startswith(heavy)])"
    )
    command = [sys.executable, "-c", script, example.reference, example.first, tmp_path / "out.bam"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"
