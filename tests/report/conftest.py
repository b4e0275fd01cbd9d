import pysam
import pytest

import mapper


@pytest.fixture
def figures(tmp_path):
    """Returns the report's figures for one file."""

    def figures(path, **settings):
        (found,) = mapper.write_report(path, tmp_path / "report.html", **settings).values()
        return found

    return figures


@pytest.fixture
def bam_of(tmp_path):
    """Makes a file of lines of SAM, with spaces for tabs."""

    def bam_of(lines, contigs=(("one", 1000), ("two", 500)), name="made.bam"):
        header = pysam.AlignmentHeader.from_references(*zip(*contigs))
        with pysam.AlignmentFile(tmp_path / name, "wb", header=header) as file:
            for line in lines:
                file.write(pysam.AlignedSegment.fromstring(line.replace(" ", "\t"), header))
        return tmp_path / name

    return bam_of


@pytest.fixture
def finished(example, tmp_path):
    """The example's pairs, realigned and marked for duplicates."""
    options = mapper.Options(realign=True, mark_duplicates=True)
    mapper.map_files(example.reference, example[1:], tmp_path / "finished.bam", options)
    return tmp_path / "finished.bam"
