import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest

import mapper


def lines(records):
    return [record.to_string() for record in records]


def test_reads_from_python_give_the_records_of_a_file(mapped, example):
    aligner = mapper.Mapper(example.reference, mapper.Options(eqx=True, read_group="@RG\tID:a"))
    expected = lines(mapped(*example, "--eqx", "-R", r"@RG\tID:a"))
    assert lines(aligner.map_reads(iter(example.pairs()))) == expected


def test_reads_and_pairs_mix(example):
    aligner, (first, second) = mapper.Mapper(example.reference), example.pairs()[0]
    records = list(aligner.map_reads([first, (first, second), ("empty", "", None)]))
    assert [record.flag & 0xC5 for record in records] == [0, 0x41, 0x81, 4]
    assert lines(records[:3]) == lines(aligner.map_read(first) + aligner.map_pair(first, second))


def test_threads_share_a_mapper(example):
    aligner, pairs = mapper.Mapper(example.reference), example.pairs()[-200:]
    with ThreadPoolExecutor(8) as pool:
        together = list(pool.map(lambda pair: lines(aligner.map_pair(*pair)), pairs))
    assert together == [lines(aligner.map_pair(*pair)) for pair in pairs]


def test_an_endless_source_is_mapped_as_it_comes(example):
    records = mapper.Mapper(example.reference).map_reads(itertools.cycle(example.pairs()), threads=2)
    assert next(records).query_name == example.pairs()[0][0][0]


@pytest.mark.parametrize(
    "read",
    ["ACGT", "ACG", ("name", "ACGT"), ("name", b"ACGT", None), ("a", "ACGT", "II"), ("a", "AC!T", None)],
)
def test_a_bad_read_raises_our_exception(example, read):
    with pytest.raises(mapper.SeedmapError):
        mapper.Mapper(example.reference).map_read(read)


def test_an_index_travels_to_another_process_by_name(example, monkeypatch):
    monkeypatch.chdir(example.reference.parent)
    index = mapper.open_index("ref.fa")
    data = pickle.dumps(index)
    monkeypatch.chdir("..")
    assert len(data) < 2000
    assert pickle.loads(data).contigs == index.contigs == {"chr1": 40_000, "chr2": 20_000}
