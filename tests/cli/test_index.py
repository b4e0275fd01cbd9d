import pytest

import mapper


@pytest.mark.parametrize(
    ("flags", "pattern"), [(["-k", "15"], "1" * 15), (["--pattern", "110111111111011"], "110111111111011")]
)
def test_an_index_is_rebuilt_with_the_chosen_seed(seedmap, mapped, example, tmp_path, flags, pattern):
    path = tmp_path / "elsewhere"
    for chosen in ([], flags):
        result = seedmap("index", example.reference, "--index", path, *chosen)
        assert "indexed 60,000 bases of 2 contigs" in result.stderr
    assert mapper.open_index(example.reference, path).pattern == pattern
    assert all(record.is_mapped for record in mapped(*example, "--index", path))
    assert not list(example.reference.parent.glob("*.smi*"))


@pytest.mark.parametrize("flags", [["-k", "99"], ["--pattern", ""], ["-k", "15", "--pattern", "1" * 15]])
def test_an_impossible_seed_is_refused(seedmap, example, flags):
    result = seedmap("index", example.reference, *flags)
    assert result.returncode != 0
    assert result.stderr.count("\n") == 1


def test_verifying_reports_on_an_index_and_leaves_it_as_it_is(seedmap, example):
    path = mapper.build_index(example.reference, k=15).path
    before = path.read_bytes()
    result = seedmap("index", "--verify", example.reference)
    assert result.returncode == 0 and "verified 60,000 bases" in result.stderr
    assert path.read_bytes() == before
    path.write_bytes(before[:-1])
    assert seedmap("index", "--verify", example.reference).returncode == 1


def test_a_stale_index_is_refused_until_it_is_rebuilt(seedmap, example):
    seedmap("index", example.reference)
    example.reference.write_text(example.reference.read_text().replace("ACGTA", "ACGTC", 1))
    result = seedmap("map", *example)
    assert (result.returncode, result.stdout, "stale" in result.stderr) == (1, b"", True)
    seedmap("index", example.reference)
    assert seedmap("map", *example).returncode == 0


@pytest.mark.parametrize(("flags", "advice"), [(["-p", "genome"], "--index"), (["-a", "bwtsw"], "algorithm")])
def test_bwa_index_flags_get_advice(seedmap, example, flags, advice):
    result = seedmap("index", *flags, example.reference)
    assert result.returncode == 2
    assert f"bwa index's {flags[0]} does not apply" in result.stderr and advice in result.stderr


def test_the_prefix_of_a_bwa_index_is_named_as_such(seedmap, example):
    prefix = example.reference.with_name("genome")
    assert "bwa" not in seedmap("map", prefix, example.first).stderr.rpartition("opened")[2]
    prefix.with_suffix(".bwt").touch()
    assert "not the prefix of bwa's index" in seedmap("map", prefix, example.first).stderr
