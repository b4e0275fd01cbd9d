"""Realignment around indels: survey -> evidence -> variants -> haplotypes -> moves -> records that follow."""
