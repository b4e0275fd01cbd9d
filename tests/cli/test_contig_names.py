"""Names that SAM forbids, but that databases and bedtools give and bwa takes."""

import pytest

import mapper
from tests.mixtures import (
    Haplotype,
    Sample,
    assert_consistent,
    link,
    random_bases,
    read_records,
    seeded,
    shotgun,
)

NAMES = ["aac(6')-Ib_1", "chr1:100-200(+)", "a,7,b;c", "*{x}", '#"q\\', "=β-lactamase", "<b>&amp;"]
CONTIGS = {name: random_bases(seeded(number), 600) for number, name in enumerate(NAMES)}
WARNING = "SAM forbids the contig name aac(6')-Ib_1 and 6 more"


@pytest.fixture
def files(tmp_path):
    """Each read's first 100 bases are from one contig, and its last 60 from the one before."""
    (tmp_path / "ref.fa").write_text("".join(f">{n} x\n{b}\n" for n, b in CONTIGS.items()), "utf-8")
    reads = [CONTIGS[name][100:200] + CONTIGS[NAMES[at - 1]][300:360] for at, name in enumerate(NAMES)]
    (tmp_path / "reads.fa").write_text("".join(f">{at}\n{bases}\n" for at, bases in enumerate(reads)))
    return tmp_path / "ref.fa", tmp_path / "reads.fa"


@pytest.mark.parametrize("flags", ["a.sam", "a.bam --realign --mark-duplicates", "a.cram"])
def test_names_are_written_as_they_are_with_one_warning(flags, files, seedmap, tmp_path):
    name, *flags = flags.split()
    assert seedmap("index", files[0], "-t", 1).stderr.count(WARNING) == 1
    assert seedmap("map", *files, "-t", 1, *flags, "-o", tmp_path / name).stderr.count(WARNING) == 1
    primaries = [record for record in read_records(tmp_path / name) if not record.is_supplementary]
    assert [record.reference_name for record in primaries] == NAMES
    assert [record.get_tag("SA").rsplit(",", 5)[0] for record in primaries] == NAMES[-1:] + NAMES[:-1]


def test_paf_and_batch(files, seedmap, tmp_path, caplog):
    lines = seedmap("map", *files, "-t", 1, "--format", "paf").stdout.decode().splitlines()
    assert [line.split("\t")[5] for line in lines[::2]] == NAMES
    (tmp_path / "sheet.csv").write_text("sample,fastq_1\ns,reads.fa\n")
    caplog.clear()
    (result,) = mapper.map_samples(files[0], tmp_path / "sheet.csv", tmp_path / "out", threads=1)
    assert {record.reference_name for record in read_records(result.path)} == set(NAMES)
    assert caplog.text.count(WARNING) == 1


@pytest.mark.parametrize("name", ["a,7,b;c", '#"q\\', "β:1-9(+)"])
def test_realignment_its_report_and_alleles(name, tmp_path):
    bases = random_bases(seeded(1), 3000)
    sample, deletion = Sample(tmp_path, **{name: bases}), Haplotype(bases, ((1000, 20, ""),))
    for read in shotgun(seeded(2), {deletion: 1}, 30, 1000, errors=0):
        sample.add_read(read)
    split = bases[2500:2540] + deletion.bases[900:1010]
    link(sample.add("s", split, 900, "40S100M10S"), sample.add("s", split[:40], 2500, "40M110H", flag=2048))
    (tmp_path / "t.bed").write_text(f"#chrom\tstart\tend\n{name}\t900\t1100\n", "utf-8")
    (tmp_path / "k.vcf").write_text(f"{name}\t1000\t.\t{bases[999:1020]}\t{bases[999]}\n", "utf-8")
    output, lists = tmp_path / "out.bam", {"targets": tmp_path / "t.bed", "known": tmp_path / "k.vcf"}
    (moved,) = mapper.realign_files(sample.reference, sample.write(), output, **lists, threads=1)
    records = read_records(output)
    assert_consistent(records, sample.contigs, sample.records)
    assert "20D" in next(record for record in records if record.is_supplementary).get_tag("SA")

    old = [(record, record.get_tag("OA").rsplit(",", 5)) for record in records if record.has_tag("OA")]
    change = mapper.write_report(output, tmp_path / "a.html")["out"]["realignment"]
    assert change["reads"] == len(old) == moved and {fields[0] for _, fields in old} == {name}
    assert change["moved"] == sum(int(fields[1]) != record.reference_start + 1 for record, fields in old)
    assert change["gained_gap"] == sum("D" in r.cigarstring and "D" not in fields[3] for r, fields in old) > 0

    region = f"{{{name}}}:991-1030" if ":" in name else f"{name}:991-1030"
    assert mapper.count_alleles(sample.reference, output, region, threads=1)[0].length_change == -20
