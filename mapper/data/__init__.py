"""Reads and alignments in memory: the tables that readers, mapping kernels and writers share."""
