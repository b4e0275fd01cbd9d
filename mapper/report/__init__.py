"""From alignments to a page: counts, then figures, then findings in plain words, then HTML and JSON."""
