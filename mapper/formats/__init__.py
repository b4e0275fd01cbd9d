"""Reads in; BAM, SAM and BGZF out. Knows no alignment algorithm."""
