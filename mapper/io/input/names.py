"""Which read names SAM can hold, and which two names are those of mates."""

from index.text import SPACE
from mapper.data.reads import FIRST, SECOND, SINGLE, Read
from mapper.io.input.batches import Batch
from mapper.io.input.faults import BAD_NAME, LONG_NAME, MAX_NAME_LENGTH, NO_NAME, PARSED
from mapper.io.kernel_text import ZERO, is_digit
from seedmap_runtime.jit import Bytes, inline, routine
from seedmap_runtime.jit.scalars import trailing_zeros
from seedmap_runtime.jit.vectors import VECTOR_BYTES, load, mask_bits

SUFFIX_LENGTH = 2  # of /1 or .1
_AT, _TILDE, _SLASH, _DOT, _ONE, _D, _E, _R, _S = b"@~/.1DERS"


@inline
def legal_length(text: Bytes, start: int) -> int:
    """How many characters from `start` on are legal in a name. An illegal one must end them."""
    at = start
    while True:
        characters = load(text, at)
        illegal = mask_bits((characters <= SPACE) | (characters > _TILDE) | (characters == _AT))
        if illegal:
            return at + trailing_zeros(illegal) - start
        at += VECTOR_BYTES


@inline
def name_fault(length: int, is_whole: bool) -> int:
    """The status of a name whose first `length` characters are legal. `is_whole` says that it has no more."""
    if length > MAX_NAME_LENGTH:
        return LONG_NAME
    if not is_whole:
        return BAD_NAME
    return PARSED if length else NO_NAME


@inline
def drop_mate_suffix(name: Bytes, row: Read) -> None:
    """Sets the row's name length and `mate` from a suffix, as in NAME/1 or SRR123.45.1.

    As in bwa, any digit may follow the slash: where an index read is /2, the second mate is /3.
    """
    row.name_length, row.mate = len(name), SINGLE
    if len(name) > SUFFIX_LENGTH:
        separator, number = name[len(name) - 2], name[len(name) - 1]
        is_slashed = separator == _SLASH and is_digit(number)
        if is_slashed or (separator == _DOT and _is_archive_run(name, _run_length(name))):
            row.name_length = len(name) - SUFFIX_LENGTH
            row.mate = SINGLE if number == ZERO else FIRST if number == _ONE else SECOND


@routine
def _run_length(name: Bytes) -> int:
    """The length of RUN in RUN.SPOT.MATE, or 0 if the name has another form."""
    spot_end = len(name) - SUFFIX_LENGTH
    if spot_end < 0 or name[spot_end] != _DOT or not is_digit(name[spot_end + 1]):
        return 0
    at = spot_end - 1
    while at > 0 and is_digit(name[at]):
        at -= 1
    return at if 0 < at < spot_end - 1 and name[at] == _DOT else 0


@routine
def _is_archive_run(name: Bytes, length: int) -> bool:
    """Whether name[:length] is SRR, ERR or DRR and a number. Other names, like contig.3.1, stay whole."""
    if length < 4 or name[0] not in (_S, _E, _D) or name[1] != _R or name[2] != _R:
        return False
    for at in range(3, length):
        if not is_digit(name[at]):
            return False
    return True


@inline
def shared_length(block: Batch, row: Read, other_block: Batch, other: Read) -> int:
    """The length of the name that two mates share, or 0 if their names are not those of mates."""
    length, same = row.name_length, 0
    if length != other.name_length:
        return 0
    while same < length:
        unlike = load(block.names, row.name_start + same) != load(other_block.names, other.name_start + same)
        same += trailing_zeros(mask_bits(unlike))
        if mask_bits(unlike):
            break
    if same >= length:
        return length
    name = block.names[row.name_start : row.name_start + length]
    is_numbered = same == length - 1 and is_digit(other_block.names[other.name_start + same])
    return length - SUFFIX_LENGTH if is_numbered and _run_length(name) else 0
