"""Alignments out: a mapped chunk becomes BAM, SAM or PAF."""
