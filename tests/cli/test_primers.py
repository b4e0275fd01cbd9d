"""--primers, on the example's virus."""

import json
import shutil
import subprocess
import sys

import pysam
import pytest

READS = "amplicons_1.fq.gz", "amplicons_2.fq.gz"


@pytest.fixture(autouse=True)
def _in_example(example, monkeypatch):
    monkeypatch.chdir(example.reference.parent)


def test_the_consensus_has_the_variant_under_a_primer_and_a_hole_for_the_dropout(seedmap):
    result = seedmap("map", "virus.fa", *READS, "--primers", "primers.bed", "--realign", "-o", "virus.bam")
    assert result.returncode == 0
    assert seedmap("report", "virus.bam", "-o", "virus.html").stderr.count("warning") == 1
    consensus = "".join(
        pysam.consensus("-m", "simple", "-c", "0.9", "-d", "10", "-a", "virus.bam").split()[1:]
    )
    reference = pysam.FastaFile("virus.fa").fetch("virus")
    differences = [at for at, base in enumerate(consensus) if base not in ("N", reference[at])]
    assert differences == [422, 950] and set(consensus[1066:1234]) == {"N"}


def test_a_batch_clips_reports_and_notices_a_changed_scheme(seedmap, tmp_path):
    folder = tmp_path / "example"
    (folder / "sheet.csv").write_text(f"sample,fastq_1,fastq_2\nfirst,{','.join(READS)}\n")

    def run(bed):
        return seedmap(
            "batch", "virus.fa", "sheet.csv", "-o", "out", "--primers", bed, "--report", "all.html"
        )

    assert "1 of 8 amplicons dropped out: virus_6." in run("primers.bed").stderr
    (figures,) = json.loads((folder / "all_mqc.json").read_text())["files"].values()
    assert [row["dropped_out"] for row in figures["amplicons"]] == [number == 5 for number in range(8)]
    with pysam.AlignmentFile("out/first.bam") as file:
        assert next(file).reference_start == 34
    moved = folder / shutil.copy("primers.bed", "moved.bed")
    assert "first: up to date" in run(moved).stderr
    moved.write_text(moved.read_text().replace("\t10\t34\t", "\t10\t35\t"))
    assert "first: mapped" in run(moved).stderr
    assert "regular file" in run("-").stderr


@pytest.mark.parametrize(
    ("reference", "bed", "output", "message"),
    [
        ("ref.fa", "primers.bed", "out.bam", "names the contig 'virus', but the reference has 'chr1'"),
        ("virus.fa", "absent.bed", "out.bam", "absent.bed: cannot be opened"),
        ("virus.fa", "primers.bed", "primers.bed", "also the input"),
    ],
)
def test_a_mistake_is_named_and_leaves_no_output(seedmap, tmp_path, reference, bed, output, message):
    result = seedmap("map", reference, *READS, "--primers", bed, "-o", output)
    assert result.returncode == 1 and message in result.stderr and not list(tmp_path.rglob("*.bam*"))


def test_without_primers_their_code_is_not_loaded():
    script = (
        "import sys, mapper; mapper.map_files('virus.fa', 'amplicons_1.fq.gz', 'x.bam'); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "mapper.api.job" in modules and not [name for name in modules if "primer" in name]
