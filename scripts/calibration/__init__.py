"""Holds MAPQ against the share of simulated reads that are placed wrongly."""
