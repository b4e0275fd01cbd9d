"""From the sheet's samples to tasks. A task is a few paths and options, so it costs nothing to send."""

import os
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import mapper
from index.errors import SeedmapError
from mapper.api.indexes import Index
from mapper.api.options import Options
from mapper.cohort.ledger import digest, read_receipt, stamp
from mapper.cohort.sheet import Lane, Sample
from mapper.finish.delivery import BAI_LIMIT
from mapper.finish.product import Product
from mapper.formats.alt_list import alt_list_of
from mapper.formats.header import fields_of
from mapper.formats.read_groups import group_id

STATE = ".seedmap"  # in the output folder; no sample's name starts with a dot


class Run(NamedTuple):
    """What all tasks share. Paths are absolute, as workers have other working folders."""

    version: str
    fasta: Path
    index_path: Path
    folder: Path
    options: Options
    temp_dir: Path | None
    threads: int | None  # of each task
    command_line: str | None
    keeps_lanes: bool
    wants_figures: bool

    def product(self, sample: str) -> Product:
        format = self.options.format or "bam"
        level = self.options.compression_level if format == "bam" else None
        return Product(self.folder / f"{sample}.{format}", format, level)


class LaneTask(NamedTuple):
    files: tuple[Path, ...]
    size: int  # their bytes
    options: Options
    recipe: str  # a digest of all that its records depend on
    output: Path

    @property
    def receipt(self) -> Path:
        return self.output.with_suffix(".json")

    def facts(self) -> dict[str, Any] | None:
        """None unless it is done."""
        return read_receipt(self.receipt, self.recipe, [self.output])


class SampleTask(NamedTuple):
    name: str
    lanes: list[LaneTask]
    recipe: str
    outputs: tuple[Path, Path]  # the sorted file and its index
    state: Path  # a folder for its lanes, receipts and temporary files

    @property
    def receipt(self) -> Path:
        return self.state / "sample.json"

    def facts(self) -> dict[str, Any] | None:
        """None unless it is done."""
        return read_receipt(self.receipt, self.recipe, self.outputs)


def check_options(options: Options) -> None:
    if options.format not in (None, "bam", "cram"):
        raise SeedmapError(f"samples are written as BAM or CRAM, not as {options.format.upper()}")
    if options.read_group and "SM" in fields_of(options.read_group):
        raise SeedmapError("the read group cannot have SM, as the sheet names the samples")


def plan(run: Run, samples: list[Sample], index: Index) -> list[SampleTask]:
    basis, tasks = _basis(run, index), []
    bam_suffix = "csi" if max(index.contigs.values()) >= BAI_LIMIT else "bai"
    for sample in samples:
        output, format, level = run.product(sample.name)
        assert output
        outputs = output, Path(f"{output}.{'crai' if format == 'cram' else bam_suffix}")
        lanes = [_lane_task(run, sample.name, lane, basis) for lane in sample.lanes]
        steps = run.options.realign, run.options.mark_duplicates
        recipe = digest([lane.recipe for lane in lanes], format, level, steps)
        tasks.append(SampleTask(sample.name, lanes, recipe, outputs, run.folder / STATE / sample.name))
    return tasks


def _basis(run: Run, index: Index) -> str:
    """A digest of what every lane depends on, besides its reads and options."""
    alts = alt_list_of(run.fasta)
    heeds_alts = os.path.isfile(alts) and not run.options.ignore_alt  # noqa: PTH113 (Path's can raise)
    alt_list = alts.read_bytes().hex() if heeds_alts else None
    md5s = index._data.reference.md5s.tobytes().hex()
    return digest(mapper.__version__, index.contigs, md5s, index.pattern, alt_list)


def _lane_task(run: Run, sample: str, lane: Lane, basis: str) -> LaneTask:
    options = replace(
        run.options,
        read_group=_read_group(sample, lane, run.options.read_group),
        interleaved=run.options.interleaved and len(lane.files) == 1,
        format="bam",
        compression_level=1,
        sort=False,
        realign=False,
        mark_duplicates=False,
    )
    # Paths are left out, so that a project can be moved.
    recipe = digest(basis, asdict(options), list(map(stamp, lane.files)))
    size = sum(path.stat().st_size for path in lane.files)
    return LaneTask(lane.files, size, options, recipe, run.folder / STATE / sample / f"{recipe}.bam")


def _read_group(sample: str, lane: Lane, template: str | None) -> str:
    given = fields_of(template) if template else {}
    ours = {
        "ID": group_id(f"{sample}.{lane.name}"),
        "SM": sample,
        "LB": lane.library or given.get("LB", sample),
    }
    others = {tag: value for tag, value in given.items() if tag not in ours}
    return "\t".join(["@RG", *(f"{tag}:{value}" for tag, value in (ours | others).items())])
