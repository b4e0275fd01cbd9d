"""Exact alignment of two sequences. docs/pairwise.md has an example of everything here."""

from mapper.pairwise.aligner import Aligner, edit_distance
from mapper.pairwise.alignment import Alignment
from mapper.pairwise.hmm import Posterior
from mapper.pairwise.matrices import Matrix
from mapper.pairwise.plots import dot_plot
from mapper.pairwise.sequences import Profile, Read
from mapper.pairwise.significance import Statistics

__all__ = [
    "Aligner",
    "Alignment",
    "Matrix",
    "Posterior",
    "Profile",
    "Read",
    "Statistics",
    "dot_plot",
    "edit_distance",
]
