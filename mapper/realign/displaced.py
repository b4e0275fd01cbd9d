"""Keeps the output sorted without sorting it all again.

A record whose position changes is *displaced*. Its new form is sorted apart, and merged in where it now
belongs. The old one is dropped when the moves are applied.
"""

import struct
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from mapper.io.bam.keyed import TEMPLATE_SHIFT, Keyed
from mapper.io.bam.layout import CONTIG, FLAG, MATE_UNMAPPED, NAME, NAME_SIZE, POSITION, UNMAPPED
from mapper.realign.moves import NEW_RECORD, SERIAL
from mapper.realign.spill import SpillFile, new_records

_LOCUS = struct.Struct("<ii")  # a contig and a position
_MOVE_HEAD = struct.Struct("<qii")  # the fields before NEW_RECORD


class Displacements:
    """Stores one sample's moves in one tile, and passes the displaced records on.

    An unmapped read moves with its mate. That is a move too, but is not counted.
    """

    def __init__(self, spill: SpillFile, displace: Callable[[Keyed], None]) -> None:
        self._spill, self._displace = spill, displace
        # for reads with an unmapped mate: the new position, by `_identity`
        self._new_positions: dict[tuple[object, ...], int] = {}

    def add(self, moves: Sequence[bytes], are_counted: bool = True) -> None:
        displaced = []
        for move in moves:
            serial, old_position, _ = _MOVE_HEAD.unpack_from(move, SERIAL)
            contig, position = _LOCUS.unpack_from(move, NEW_RECORD + CONTIG)
            if position != old_position:
                displaced.append(move)
                if move[NEW_RECORD + FLAG] & MATE_UNMAPPED and are_counted:
                    self._new_positions[self._identity(move[NEW_RECORD:], serial, contig, old_position)] = (
                        position
                    )
        if moves:
            self._spill.add_moves(moves, are_counted)
        if displaced:
            self._displace(new_records(displaced))

    def add_unmapped_mates(self, batches: Iterable[Keyed]) -> None:
        for batch in batches if self._new_positions else ():
            moves = []
            for number in np.flatnonzero(batch.data[batch.starts[:-1] + FLAG] & UNMAPPED):
                record = bytearray(batch.data[batch.starts[number] : batch.starts[number + 1]].data)
                serial, (contig, old_position) = (
                    int(batch.serials[number]),
                    _LOCUS.unpack_from(record, CONTIG),
                )
                position = self._new_positions.get(
                    self._identity(bytes(record), serial, contig, old_position)
                )
                if position is not None:
                    struct.pack_into("<i", record, POSITION, position)
                    moves.append(_MOVE_HEAD.pack(serial, old_position, 0) + record)
            self.add(moves, are_counted=False)

    def _identity(self, record: bytes, serial: int, contig: int, position: int) -> tuple[object, ...]:
        """What a read shares with its unmapped mate."""
        template = serial >> TEMPLATE_SHIFT if self._spill.is_grouped else None
        return template, record[NAME : NAME + record[NAME_SIZE]], contig, position
