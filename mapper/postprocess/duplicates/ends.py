"""Templates as entries that are sorted by 5' end.

A pair gives one entry, at its lower end. A *fragment* is a template with one mapped read. Fragments are
sorted apart. One loses to any pair that ends where it does, so the ends of some pairs join them.
"""

import numpy as np

from mapper.io.bam.keyed import TEMPLATE_SHIFT, Keyed
from mapper.postprocess.duplicates.templates import NO_END, Rule, Template, Templates
from seedmap_runtime.jit import Int64s, Table

FRAGMENT, PAIR_END = NO_END, -2  # in place of `mate_end`

# An entry, as it is judged. It stands for more than one template once their copies have been set aside.
END = np.dtype(
    [
        *((name, Template.dtype[name]) for name in Template.dtype.names or ()),
        ("template", np.int64),
        ("copies", np.int64),
    ]
)


def stored_dtype(rule: Rule) -> np.dtype:
    """The fields of an entry that the rule needs, besides its end and its template."""
    names = ["mate_end", "library", "score"]
    if rule.uses_umis:
        names += ["umi_first", "umi_second"]
    if rule.optical_distance is not None:
        names += ["tile", "x", "y"]
    return np.dtype([(name, END[name]) for name in names])


def keyed_rows(keys: Int64s, templates: Int64s, rows: Table) -> Keyed:
    return Keyed(
        keys, templates << TEMPLATE_SHIFT, np.arange(len(rows) + 1) * rows.itemsize, rows.view(np.uint8)
    )


def entries_of(templates: Templates, dtype: np.dtype) -> tuple[Keyed, Keyed]:
    """Those of the pairs, and those of the fragments. Templates are numbered from 0."""
    lower = np.minimum(templates["end"], templates["mate_end"])
    higher = np.maximum(templates["end"], templates["mate_end"])
    rows = np.empty(len(templates), dtype)
    for name in dtype.names or ():
        rows[name] = templates[name]
    rows["mate_end"] = np.where(lower == NO_END, FRAGMENT, higher)
    pairs, fragments = np.flatnonzero(lower != NO_END), np.flatnonzero((lower == NO_END) & (higher != NO_END))
    return keyed_rows(lower[pairs], pairs, rows.take(pairs)), keyed_rows(
        higher[fragments], fragments, rows.take(fragments)
    )


class FragmentEnds:
    """Where fragments may end: about `size` flags, by the end's remainder. Threads may add at once."""

    def __init__(self, size: int) -> None:
        self._flags = np.zeros(size | 1, bool)  # odd, so that the contig counts too

    def add(self, fragments: Keyed) -> None:
        self._flags[fragments.keys % len(self._flags)] = True

    def pair_ends(self, pairs: Keyed, dtype: np.dtype) -> Keyed:
        """An entry for each end of the pairs at which a fragment may end."""
        rows = np.frombuffer(pairs.content, dtype)
        ends = np.stack([pairs.keys, rows["mate_end"]], axis=1).ravel()
        kept = np.flatnonzero(self._flags[ends % len(self._flags)])
        rows = rows.take(kept >> 1)
        rows["mate_end"] = PAIR_END
        return keyed_rows(ends[kept], pairs.serials[kept >> 1] >> TEMPLATE_SHIFT, rows)


def shared_ends(batch: Keyed, dtype: np.dtype) -> Table:
    """A sorted batch's entries as END rows, without those that are surely alone at their end."""
    is_shared = np.ones(len(batch.keys), bool)
    repeats = batch.keys[1:] == batch.keys[:-1]
    is_shared[1:-1] = repeats[1:] | repeats[:-1]
    kept = np.flatnonzero(is_shared)
    stored, rows = np.frombuffer(batch.content, dtype).take(kept), np.zeros(len(kept), END)
    for name in dtype.names or ():
        rows[name] = stored[name]
    rows["end"], rows["template"], rows["copies"] = batch.keys[kept], batch.serials[kept] >> TEMPLATE_SHIFT, 1
    return rows
