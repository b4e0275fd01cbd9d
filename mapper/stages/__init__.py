"""From reads to alignments, one stage a file."""
