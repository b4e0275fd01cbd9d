"""Turns VCF files into the panel of an index, which `index/panel.py` describes. `build` runs the steps.

alleles        reads the files, checks them, and counts what is left out
replacements   aligns complex alleles to the reference, so that all are SNVs and gaps
clusters       finds the distinct groups of alleles that need a stretch
stretches      spells out those stretches, and picks their seeds
bins           lists SNVs and stretches by position
"""
