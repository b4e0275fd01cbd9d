import pytest

from scripts.baseline.compare import changes, report
from scripts.baseline.rows import Row, Snapshot, abridge
from scripts.baseline.sets import SETS, STORE, map_set, stored_path
from scripts.validation.cigars import parse

PRIMARY = Row("split", "0", "chr1:100+", "60", "100M50S", "AS:100 NM:0")
SECOND = Row("split", "2048", "chr2:700+", "30", "100H25M25H", "AS:25 NM:0")
THIRD = Row("split", "2064", "chr2:900-", "20", "25M125H", "AS:25 NM:0")
OTHER = Row("other", "4", "*", "0", "*", "*")
ROWS = [PRIMARY, SECOND, THIRD, OTHER]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("baseline")


@pytest.mark.parametrize("name", SETS)
def test_records_are_the_stored_ones(folder, name):
    if text := report(Snapshot.load(stored_path(name)), map_set(name, folder)):
        pytest.fail(f"{text}\nIf that is meant, run: python -m scripts.baseline --renew", pytrace=False)


def test_every_stored_file_belongs_to_a_set():
    assert set(STORE.iterdir()) == set(map(stored_path, SETS))


@pytest.mark.parametrize(
    ("change", "kinds"),
    [
        ({}, []),
        ({"place": "chr1:101+"}, ["place"]),
        ({"place": "chr1:100-", "flag": "16"}, ["place"]),
        ({"cigar": "99M51S"}, ["CIGAR"]),
        ({"mapq": "59"}, ["MAPQ"]),
        ({"flag": "512"}, ["flags"]),
        ({"tags": "AS:99 NM:0"}, ["tags"]),
        ({"mapq": "3", "cigar": "150M"}, ["CIGAR", "MAPQ"]),
    ],
)
def test_each_kind_of_change_is_told_apart(change, kinds):
    assert changes(ROWS, [PRIMARY._replace(**change), *ROWS[1:]]) == {kind: ["split"] for kind in kinds}


def test_a_lost_or_gained_record_is_no_change_in_the_others():
    assert changes(ROWS, [PRIMARY, THIRD]) == {"lost records": ["split", "other"]}
    assert changes([PRIMARY, THIRD], ROWS) == {"gained records": ["split", "other"]}


def test_the_report_counts_changes_and_shows_old_beside_new():
    mapped = Row("other", "0", "chr1:5+", "7", "20M", "*")
    assert report(Snapshot("a", ROWS), Snapshot("a", [*ROWS[:3], mapped])).splitlines() == [
        "1 of 2 reads changed: place 1, CIGAR 1, MAPQ 1, flags 1",
        "place:",
        "  old  other\t4\t*\t0\t*\t*",
        "  new  other\t0\tchr1:5+\t7\t20M\t*",
    ]


def test_other_inputs_and_another_order_are_reported():
    assert report(Snapshot("a", ROWS), Snapshot("a", ROWS)) == ""
    assert "not those of the stored records" in report(Snapshot("a", ROWS), Snapshot("b", ROWS))
    assert "another order" in report(Snapshot("a", ROWS), Snapshot("a", ROWS[::-1]))


def test_a_snapshot_survives_its_file(tmp_path):
    Snapshot("a", ROWS).save(tmp_path / "set.tsv")
    assert Snapshot.load(tmp_path / "set.tsv") == Snapshot("a", ROWS)


def test_an_abridged_cigar_shows_long_gaps_and_notices_any_change():
    one, other = (abridge(parse(f"7S{'9M1D' * 10}5M400D{end}")) for end in ("20M1I30M", "21M1I29M"))
    assert one.startswith("7S[105]400D[50]#") and other.startswith("7S[105]400D[50]#") and one != other
