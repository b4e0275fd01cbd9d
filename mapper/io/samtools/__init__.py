"""The work that samtools does, in a child process: decoding CRAM and SAM, sorting, and writing CRAM."""
