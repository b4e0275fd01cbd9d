"""The stored records of a few small sets of reads, which show what a change to the mapper moved."""
