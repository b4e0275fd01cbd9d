"""Realignment around indels: sorted records in, sorted records out. `realigner` runs the stages.

tiles                      cuts the reference into intervals that are realigned independently
evidence, assembly         the indels that reads suggest
regions, panel_alleles     those that the user or the index knows
candidates, support        those that enough reads support
haplotypes, projection     each read's best haplotype, and from it a new alignment
moves                      the records that change
spill, displaced, updates  applies the changes, also to mates, and keeps the file sorted
"""
