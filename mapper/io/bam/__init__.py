"""The BAM format: a record's layout, the one set of accessors for it, a reader, and BGZF compression."""
