"""What confidently placed reads show of their sample: differences and insert sizes."""

from seedmap_runtime.jit import Bundle, Bytes, Counter, Int64s


class Tally(Bundle):
    """Of one class of reads."""

    bases: Int64s  # (QUALITY_INDICES,)
    mismatches: Int64s  # (QUALITY_INDICES,)
    gaps: Counter = 0
    known_alleles: Counter = 0  # of a panel


class Evidence(Bundle):
    short: Tally
    long: Tally
    sizes: Int64s  # (reads,)
    window: Bytes
    reads_by_edits: Int64s  # scratch
    ignore_qualities: bool
    size_count: Counter = 0
    short_reads: Counter = 0
    confident_short_reads: Counter = 0
