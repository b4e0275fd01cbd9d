"""The constants that decide what the realigner does, by stage.

None was fitted to data. Each is a round figure, chosen for the reason beside it. Costs are in the score units
of `mapper.model.scoring`. Buffer sizes and the like stay with their code.
"""

from mapper.model.scoring import PHRED

# Reads (reads.py). A read beyond these limits keeps its alignment, and gives no evidence.
MAX_LENGTH = 640  # bases: above any short read, and above a merged 2 x 300 pair
MAX_SPAN = 1024  # reference bases: room for the longest read and a long deletion
MAX_GAPS = 6  # bounds the search; a short read seldom has more
MIN_ANCHORED = 30  # aligned bases, or half of a shorter read: a shorter alignment may belong anywhere
MIN_ALIGNED = 20  # bases that a moved read keeps aligned, for the same reason
MAX_INDEL_LENGTH = 250  # from any source: bounds the buffers, and is beyond what most short reads span

# All stages.
FIT_MARGIN = 10 * PHRED  # one alignment clearly beats another if it is ten times likelier

# Evidence (evidence.py).
TAIL_KMER = 12  # bases of a tail that must match exactly: seldom by chance within MAX_TAIL_GAP
MAX_TAIL_GAP = 128  # the longest gap that one tail can propose: two vectors of diagonals each way
MAX_TAIL_DIAGONALS = 48  # tried for one tail: bounds the work in a repeat
MIN_TAIL_ANCHOR = 16  # bases in the block that a tail extends: a shorter block may match by chance
MIN_KEPT_TAIL = 16  # bases in a tail that is kept for assembly: a little over MIN_OVERLAP

# Assembly (assembly.py).
MIN_TAILS = 3  # on each side of an insertion: two are often copies of one chimeric molecule
MAX_TAILS = 12  # in one consensus: enough to outvote errors
MAX_BREAKPOINTS = 200_000  # in a tile: bounds memory; beyond it, those with the fewest tails are dropped
MAX_BREAKPOINT_DISTANCE = 40  # between an insertion's two sides: allows for a short deletion or duplication
MIN_SHARED_PREFIX = 6  # first bases that MIN_TAILS tails must agree on, which chimeras seldom do
MIN_OVERLAP = 12  # bases that the two sides share: seldom by chance
BASES_PER_MISMATCH = 20  # in the overlap: allows 5% of errors
# Bases inserted for each that is deleted. Tails also meet across a run of SNVs, and an insertion with a
# deletion would hide those from a caller.
MIN_GROWTH = 4

# Candidates (candidates.py, variants.py).
MAX_OBSERVED = 200_000  # distinct indels in a tile: bounds memory; beyond it, the rarest are dropped
MAX_SINGLETON_DEPTH = 200  # from this depth up, an indel in one read is taken for an error
COMMON_SHARE = 0.1  # variants in this share of reads or more have one prior, so no allele is favoured
COMMON_COST = 2 * PHRED  # that prior: small, but the reference still wins a tie
CANDIDATE_FLANK = 24  # bases beyond a read's end that another gap may bring within its reach
MIN_TANDEM = 8  # bases in the shortest repeat in which polymerases are taken to slip
MAX_SLIPPAGE = 20  # Phred: a gap is 1 likelier for each base of its repeat, up to a hundredfold

# Support (support.py, candidates.py).
MIN_SUPPORT = 2  # reads: one alone may be an error
SUPPORT_MARGIN = 20 * PHRED  # a read supports a variant that makes it a hundred times likelier
MIN_SNV_SHARE = 0.02  # of the depth: above the error rate of good bases
SNV_FLANK = 10  # nearer to a read's end, a mismatch may come from a gap that the alignment lacks

# Haplotype search (haplotypes.py). All but the last bound the work for one read.
MAX_LOCAL_VARIANTS = 32  # a haplotype has a bit for each, in one integer
MAX_VARIANTS = MAX_GAPS + 2  # in one haplotype: the read's own gaps, and two more
MAX_CLIMB_ROUNDS = 4  # each adds or removes one variant
PAIRED_CHOICES = 6  # the first local variants, which are also tried two at a time
MAX_FITS = 256  # kept for one read
MIN_EXPLAINED = 40  # bases, or half of a shorter read, that a fit with one clip (an adapter) must align

# Projection (projection.py).
CLIPPED_FLANK = 8  # bases between a gap and a clip: fewer could be an adapter's, matching by chance
NOISE_WEIGHT = 4  # matches that one mismatch cancels when a clip is undone, as in bwa mem's default scores
