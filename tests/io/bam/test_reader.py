import numpy as np
import pytest

from mapper.io.bam.reader import BATCH_PADDING, records_in_place


@pytest.mark.parametrize("room", [0, len(BATCH_PADDING) - 1, len(BATCH_PADDING), 1000])
def test_records_are_padded_and_copied_only_if_their_array_lacks_room(room):
    content = b"".join(size.to_bytes(4, "little") + b"r" * size for size in (40, 70))
    array = np.frombuffer(content + b"x" * room, np.uint8).copy()
    records = records_in_place(array.data[: len(content)])
    assert records.starts.tolist() == [0, 44, 118]
    assert records.data.tobytes() == content + BATCH_PADDING
    assert np.shares_memory(records.data, array) == (room >= len(BATCH_PADDING))
