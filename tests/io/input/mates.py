"""Small inputs for the tests of pairing."""

from mapper.data.reads import FIRST, SECOND
from tests.samples import Plain, fastq


def named(*names):
    return fastq(Plain(name, "A", "I") for name in names)


def paired(firsts, seconds):
    return [
        read._replace(mate=mate) for pair in zip(firsts, seconds) for read, mate in zip(pair, (FIRST, SECOND))
    ]
