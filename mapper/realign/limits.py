"""The realigner's bounds and thresholds. Costs are in the score units of `mapper.scoring`."""

from mapper.scoring import PHRED

# A read beyond any of these keeps its alignment, and is no evidence.
MAX_LENGTH = 640
MAX_SPAN = 1024
MAX_GAPS = 6
MIN_ANCHORED = 30  # aligned bases, or half of a shorter read: a scrap may belong anywhere
MAX_GAP = 250  # the longest insertion or deletion, from any source

MARGIN = 10 * PHRED  # by how much one fit must beat another to be clearly better
VOTE_MARGIN = 20 * PHRED  # what a variant must gain a read for that read to vouch for it
MIN_ALIGNED = 20  # bases that a moved read keeps aligned
