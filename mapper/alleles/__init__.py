"""Counts the alleles of one region: each read is walked across it, and equal sequences are tallied."""
