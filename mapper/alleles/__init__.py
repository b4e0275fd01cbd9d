"""Counts the alleles of one region: each read is traced across it, and equal sequences are counted."""
