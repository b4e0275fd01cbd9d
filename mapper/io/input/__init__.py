"""Input: FASTQ, FASTA, BAM and Python strings become chunks of `Reads`.

    files         `ReadSource`, the way in for files
    feeds         a thread for each file, which detects its format and runs a parser
    fastq, bam    the parsers: kernels that turn a `Window` of bytes into a block of reads
    batches       a block of reads, and adding to one
    names, tags   a read's name and mate suffix; its comment or its BAM tags
    faults        what a parser can refuse, and the messages
    chunks        pairs the reads of blocks, and cuts them into chunks
    python_reads  the way in for Python strings

docs/contributing.md lists the steps for adding a format.
"""
