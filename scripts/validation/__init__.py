"""Checks records against the reference, the reads and each other. It shares no code with the mapper."""
