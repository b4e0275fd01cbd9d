"""Templates as entries that are sorted by 5' end.

A pair gives two: one at its lower end, which stands for the pair, and one at its higher end, which only shows
that a pair ends there. A *fragment* is a template with one mapped read, and gives one entry.
"""

import numpy as np

from mapper.io.bam.keyed import TEMPLATE_SHIFT, Keyed
from mapper.postprocess.duplicates.templates import NO_END, Rule, Template, Templates
from seedmap_runtime.jit import Int64s, Table

FRAGMENT, HIGHER_END = NO_END, -2  # in place of `mate_end`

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
    names += ["umi_first", "umi_second"] * rule.uses_umis + ["tile", "x", "y"] * (
        rule.optical_distance is not None
    )
    return np.dtype([(name, END[name]) for name in names])


def keyed_rows(keys: Int64s, templates: Int64s, rows: Table) -> Keyed:
    return Keyed(
        keys, templates << TEMPLATE_SHIFT, np.arange(len(rows) + 1) * rows.itemsize, rows.view(np.uint8)
    )


def entries_of(templates: Templates, dtype: np.dtype) -> Keyed:
    """Templates are numbered from 0."""
    lower = np.minimum(templates["end"], templates["mate_end"])
    higher = np.maximum(templates["end"], templates["mate_end"])
    is_pair = lower != NO_END
    keys, rows = np.empty((len(templates), 2), np.int64), np.zeros((len(templates), 2), dtype)
    keys[:, 0], keys[:, 1] = np.where(is_pair, lower, higher), np.where(is_pair, higher, NO_END)
    for name in dtype.names or ():
        rows[name][:, 0] = templates[name]
        if name in ("library", "umi_first", "umi_second"):
            rows[name][:, 1] = templates[name]
    rows["mate_end"][:, 0], rows["mate_end"][:, 1] = keys[:, 1], HIGHER_END
    kept = np.flatnonzero(keys != NO_END)
    return keyed_rows(keys.take(kept), kept >> 1, rows.take(kept))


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
