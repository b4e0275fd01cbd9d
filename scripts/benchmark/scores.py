"""Holds a mapper's primary records against the reads' origins."""

from pathlib import Path

import numpy as np
import pysam

from scripts.benchmark.simulate import ReadSet, load_genome

CONFIDENT = 20
BANDS = range(0, 61, 10)


NO_ORIGIN = -1  # a read with this for its origin is not scored


class Placements:
    """By MAPQ, how many reads were placed rightly and wrongly. A right one overlaps its origin."""

    def __init__(self, alignments: Path, reads: ReadSet) -> None:
        self.total = np.count_nonzero(reads.origins != NO_ORIGIN) // 2
        self.right, self.wrong = np.zeros((2, 256), np.int64)
        origins, starts = reads.origins.tolist(), load_genome(reads.fasta)[1]
        with pysam.AlignmentFile(str(alignments)) as file:
            for record in file:
                if not record.flag & (pysam.FUNMAP | pysam.FSECONDARY | pysam.FSUPPLEMENTARY):
                    low, high = origins[int(record.query_name)][record.is_read2]
                    start = starts[record.reference_name] + record.reference_start
                    hit = start < high and low < start + record.reference_length and not reads.recipe.foreign
                    (self.right if hit else self.wrong)[record.mapping_quality] += low != NO_ORIGIN

    def summary(self) -> dict[str, str]:
        return {
            "right %": f"{100 * self.right.sum() / self.total:.2f}",
            f"right % at MAPQ ≥ {CONFIDENT}": f"{100 * self.right[CONFIDENT:].sum() / self.total:.2f}",
            f"wrong at MAPQ ≥ {CONFIDENT}": str(self.wrong[CONFIDENT:].sum()),
        }

    def band(self, low: int) -> tuple[int, int, float]:
        """Reads, wrong ones, and how many MAPQ says to expect. 0 stands for a tie and states no rate."""
        values = np.arange(max(low, 1), low + 10)
        reads = self.right[values] + self.wrong[values]
        return int(reads.sum()), int(self.wrong[values].sum()), float(reads @ 10 ** (values / -10))

    def bands(self) -> dict[str, str]:
        names = [f"{max(low, 1)}-{low + 9}" for low in BANDS[:-1]] + ["60"]
        return {name: "{1} / {2:.1f}".format(*self.band(low)) for name, low in zip(names, BANDS)}


def plot_calibration(sets: dict[str, Placements], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5.5, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 60], [0, 60], color="grey", linewidth=0.8, label="calibrated")
    for name, placed in sets.items():
        bands = [band for band in map(placed.band, BANDS) if band[1]]
        reads, wrong, expected = np.array(bands).reshape(-1, 3).T
        axes.plot(-10 * np.log10(expected / reads), -10 * np.log10(wrong / reads), marker="o", label=name)
    axes.set(
        xlabel="stated MAPQ", ylabel="observed, in Phred units", title="Bands of ten that hold a wrong read"
    )
    axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "seedmap"}):
        figure.savefig(path, metadata={"Date": None, "Creator": None})
