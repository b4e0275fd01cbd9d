import gzip
from pathlib import Path
from typing import NamedTuple

import pysam
import pytest

SHEET = """sample,fastq_1,fastq_2,lane,library
a,0_1.fq,0_2.fq,L1,first
a,1_1.fq,1_2.fq,L2,first
b,2_1.fq,2_2.fq,,
c,3_1.fq,,,
"""


class Cohort(NamedTuple):
    reference: Path
    sheet: Path
    folder: Path

    @property
    def arguments(self):
        return "batch", self.reference, self.sheet, "-o", self.folder

    def file(self, name):
        return self.sheet.with_name(name)

    def names(self, below=""):
        return sorted(path.name for path in (self.folder / below).iterdir())

    def records(self):
        """As SAM text, by file."""
        found = {}
        for path in sorted(self.folder.glob("*.bam")):
            with pysam.AlignmentFile(path) as file:
                found[path.name] = [record.to_string() for record in file]
        return found


@pytest.fixture
def cohort(example, tmp_path):
    """Four lanes of 400 pairs. The first two share 100, which are therefore duplicates."""
    for mate, path in enumerate((example.first, example.second), 1):
        lines = gzip.decompress(path.read_bytes()).splitlines(keepends=True)
        for lane, first in enumerate((0, 300, 700, 1100)):
            part = lines[4 * first :][: 4 * 400]
            part[::4] = [b"@%d:%s" % (lane, name[1:]) for name in part[::4]]
            path.with_name(f"{lane}_{mate}.fq").write_bytes(b"".join(part))
    sheet = example.reference.with_name("samples.csv")
    sheet.write_text(SHEET)
    return Cohort(example.reference, sheet, tmp_path / "results")
