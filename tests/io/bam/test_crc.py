import random
import zlib

import numpy as np

from mapper.io.bam.bgzf import BLOCK
from mapper.io.bam.crc import CRC_SCRATCH, crc32
from seedmap_runtime.jit import Bytes, kernel


@kernel
def checksum(data: Bytes, scratch: Bytes) -> int:
    return crc32(data, scratch)


def test_the_crc_is_zlibs_at_every_length_and_with_any_scratch():
    data = np.frombuffer(random.Random(1).randbytes(BLOCK + CRC_SCRATCH), np.uint8)
    for length in [*range(5200), BLOCK - 1, BLOCK]:
        assert checksum(data[:length], data[::-1][: length + CRC_SCRATCH].copy()) == zlib.crc32(data[:length])
