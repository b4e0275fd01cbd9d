"""From a chunk of reads to their alignments."""
