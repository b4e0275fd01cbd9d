"""Reads a panel's files into one sorted table of SNVs and gaps, and accounts for what is left out."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from index.genome import Reference
from index.text import quoted
from mapper.io.samtools.reference import bases_of
from mapper.io.variants.reader import Batch, VariantFile
from mapper.io.variants.records import (
    FREQUENCY_UNIT,
    NO_CONTIG,
    NO_FREQUENCY,
    UNSPELLED,
    USABLE,
    WRONG_REF,
    Alleles,
)
from mapper.panel.replacements import ReplacementAligner
from seedmap_runtime.errors import SeedmapError
from seedmap_runtime.jit import Bytes
from seedmap_runtime.streams import display_name
from seedmap_runtime.wording import counted

# Judged. Against another assembly, three in four REF alleles are wrong. Releases of one differ in far fewer.
MAX_WRONG_SHARE = 0.01
MIN_JUDGED = 10_000  # alleles, after which a file is refused without reading the rest
UNKNOWN_FREQUENCY = 0.01  # Judged: about that of a typical catalogued allele that a sample carries
# Without genotypes, alleles of a like frequency are taken to travel together: each of these is a haplotype
# of all the alleles that are at least so common.
FREQUENCY_STEPS = (0.5, 0.2, 0.05, 0.0)
# Why an allele is left out, as the summary says it. Only the first reason that applies counts.
SYMBOLIC, OTHER_CONTIG, OTHER_REF = "symbolic or with N", "on other contigs", "with another REF"
FAILED, NO_CARRIER, RARE = "that failed a filter", "that no sample carries", "below the least frequency"


class PanelReader:
    def __init__(self, reference: Reference, min_frequency: float, warn: Callable[[str], None]) -> None:
        self.kept = self.samples = 0
        self.skipped = Counter[str]()
        self._reference, self._least, self._warn = reference, round(min_frequency * FREQUENCY_UNIT), warn
        self._aligner = ReplacementAligner(reference)
        self._tables: list[Alleles] = []
        self._pool = bytearray()

    def read(self, paths: Sequence[Path], advance: Callable[[float], object]) -> tuple[Alleles, Bytes]:
        """The alleles by position, an insertion before what replaces the base after it; and their pool."""
        for path in paths:
            self._read_file(path, lambda share: advance(share / len(paths)))
        if not self.kept:
            names = ", ".join(map(display_name, paths))
            raise SeedmapError(f"{names}: no allele can be used{self.skipped_text() or ', as there is none'}")
        alleles, self._tables = np.concatenate(self._tables), []
        order = np.argsort(2 * alleles["position"] + (alleles["deleted"] > 0), kind="stable")
        return alleles.take(order), np.frombuffer(self._pool, np.uint8)

    def skipped_text(self) -> str:
        reasons = [f"{count:,} {reason}" for reason, count in self.skipped.items() if count]
        return f"; skipped {', '.join(reasons)}" if reasons else ""

    def _read_file(self, path: Path, advance: Callable[[float], object]) -> None:
        file, name = VariantFile(path, self._reference, reads_genotypes=True), display_name(path)
        statuses, first_wrong, shown = np.zeros(WRONG_REF + 1, np.int64), "", 0.0
        for batch in file.batches():
            statuses += np.bincount(batch.alleles["status"], minlength=len(statuses))
            if statuses[WRONG_REF] and not first_wrong:
                first_wrong = self._describe_wrong_ref(batch)
            if statuses.sum() >= MIN_JUDGED:
                self._check_names(name, list(file.absent_contigs))
                _check_refs(name, statuses, first_wrong)
            self._keep(batch)
            advance(batch.share_read - shown)
            shown = batch.share_read
        self._check_names(name, list(file.absent_contigs))
        _check_refs(name, statuses, first_wrong)
        if statuses[WRONG_REF]:
            self._warn(f"{name}: {counted(int(statuses[WRONG_REF]), 'allele')} skipped: {first_wrong}")
        if file.absent_contigs:
            lacked, own = next(iter(file.absent_contigs)), self._reference.names[0]
            count = counted(len(file.absent_contigs), "contig")
            self._warn(
                f"{name} has {count} that the reference lacks, such as {lacked!r}; its first is {own!r}"
            )
        self.samples = max(self.samples, file.samples)

    def _describe_wrong_ref(self, batch: Batch) -> str:
        number = int(np.argmax(batch.alleles["status"] == WRONG_REF))
        contig, (name, position, _, ref, _) = int(batch.alleles["contig"][number]), batch.columns_of(number)
        start = min(int(position[:20]), int(self._reference.lengths[contig]) + 1) - 1
        bases = bases_of(self._reference, contig, start, start + len(ref))
        found = (
            f"the reference has {quoted(bases, 20)}" if len(bases) == len(ref) else "that is off the contig"
        )
        return f"at {name.decode()}:{position[:20].decode()} REF is {quoted(ref, 20)}, but {found}"

    def _check_names(self, name: str, absent: list[str]) -> None:
        """Refuses contig names that are the reference's but for a prefix of chr."""
        if not absent:
            return
        spellings = {_without_prefix(own): own for own in self._reference.names}
        for lacked in absent:
            if own := spellings.get(_without_prefix(lacked)):
                raise SeedmapError(
                    f"{name}: the contig names differ: it has {lacked!r} where the reference has {own!r}; "
                    "`bcftools annotate --rename-chrs` renames them"
                )

    def _keep(self, batch: Batch) -> None:
        status, frequency = batch.alleles["status"], batch.alleles["frequency"]
        reasons = {
            SYMBOLIC: status == UNSPELLED,
            OTHER_CONTIG: status == NO_CONTIG,
            OTHER_REF: status == WRONG_REF,
            FAILED: batch.alleles["has_failed"] != 0,
            NO_CARRIER: frequency == 0,
            RARE: (frequency < self._least) & (frequency != NO_FREQUENCY),
        }
        is_kept = np.ones(len(status), bool)
        for reason, applies in reasons.items():
            self.skipped[reason] += int(np.count_nonzero(is_kept & applies))
            is_kept &= ~applies
        alleles = batch.alleles.compress(is_kept)
        self.kept += len(alleles)
        alleles["frequency"][alleles["frequency"] == NO_FREQUENCY] = UNKNOWN_FREQUENCY * FREQUENCY_UNIT
        by_frequency = sum(
            (alleles["frequency"] >= step * FREQUENCY_UNIT) << bit for bit, step in enumerate(FREQUENCY_STEPS)
        )
        alleles["carriers"] = np.where(alleles["carriers"] == 0, by_frequency, alleles["carriers"])
        alleles = self._aligner.simplified(alleles, batch.pool)
        alleles["bases_at"] += len(self._pool)
        self._tables.append(alleles)
        self._pool += batch.pool.data


def _check_refs(name: str, statuses: np.ndarray, first_wrong: str) -> None:
    wrong, checked = int(statuses[WRONG_REF]), int(statuses[WRONG_REF] + statuses[USABLE])
    if wrong > MAX_WRONG_SHARE * checked:
        raise SeedmapError(
            f"{name}: {first_wrong}. The REF allele is wrong for {wrong:,} of {counted(checked, 'allele')}: "
            "is the file for another assembly?"
        )


def _without_prefix(name: str) -> str:
    return re.sub("(?i)^chr", "", name)
