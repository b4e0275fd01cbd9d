"""The sequencing adapters that seedmap knows."""

TRUSEQ, NEXTERA = "Illumina TruSeq", "Nextera"

# The first ADAPTER_BASES bases of each, as a read shows them when it runs beyond its insert.
ADAPTER_BASES = 12
ADAPTERS = {
    TRUSEQ: "AGATCGGAAGAG",
    NEXTERA: "CTGTCTCTTATA",
    "Illumina small RNA": "TGGAATTCTCGG",
    "MGI read 1": "AAGTCGGAGGCC",
    "MGI read 2": "AAGTCGGATCGT",
}


def on_both_strands(adapter: str) -> tuple[str, str]:
    """The adapter as a forward record shows it, and as a reverse one does."""
    return adapter, adapter[::-1].translate(str.maketrans("ACGT", "TGCA"))
