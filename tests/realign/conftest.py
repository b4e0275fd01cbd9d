import pytest

import mapper
from tests.mixtures import assert_consistent, read_records


@pytest.fixture
def realign():
    """Realigns a Sample, checks all that must always hold, and returns the primary records by name."""

    def run(sample, **settings):
        output = sample.folder / "out.bam"
        (moved,) = mapper.realign_files(sample.reference, sample.write(), output, **settings)
        records = read_records(output)
        assert_consistent(records, sample.contigs, sample.records)
        assert moved == sum(record.has_tag("OA") for record in records)
        return {r.query_name: r for r in records if not (r.is_supplementary or r.is_secondary or r.is_read2)}

    return run
