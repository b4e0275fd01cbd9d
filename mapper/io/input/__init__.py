"""Input: FASTQ, FASTA, BAM and Python strings become chunks of `Reads`.

    files         `ReadSource`, the way in for files
    feeds         a thread for each file, which detects its format and runs a parser
    fastq, bam    the parsers: kernels that turn a `Window` of bytes into a block of reads
    chunks        pairs the reads of blocks, and cuts them into chunks
    python_reads  the way in for Python strings

To add a format, give it a signature in `index.text.detect_format`, a kernel like `fastq.parse_text`, and a
branch in `feeds.Feed._read`.
"""
