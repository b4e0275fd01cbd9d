"""Finds the groups of alleles that are spelled out as stretches.

An allele *needs* a stretch if it is a gap, or one of several SNVs close together. A *cluster* is a run of
such alleles on one haplotype, each within CLUSTER_GAP of the last, with any lone SNVs between them. Equal
clusters of several haplotypes are kept once.
"""

from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np

from index.pattern import MIXER
from mapper.io.variants.genotypes import HAPLOTYPES
from mapper.io.variants.records import Allele, Alleles
from seedmap_runtime.arrays import joined_ranges
from seedmap_runtime.jit import (
    Bundle,
    Bytes,
    Counter,
    Int32,
    Int32s,
    Int64,
    Int64s,
    Row,
    Table,
    inline,
    kernel,
    routine,
)
from seedmap_runtime.jit.scalars import shift_down
from seedmap_runtime.threads import ordered_map

CLUSTER_GAP = 150  # Derived: a typical read. A longer one aligns a gap beyond that as it would a new one.
# Judged. So many SNVs within so many bases leave few seeds intact, and can make a read's end look foreign.
DENSE_SNVS = 3
DENSE_SPAN = 48
BLOCK_ALLELES = 50_000  # a task: a round figure that keeps its alleles in the processor's cache


class Cluster(Row):
    digest: Int64
    first: Int32  # in `Clusters.members`
    count: Int32


class Clusters(Bundle):
    """Those of one block, with repeats."""

    rows: Annotated[Table, Cluster]
    members: Int32s  # numbers of alleles
    carriers: Int64s  # (alleles,) a copy of that column, which is scanned for each haplotype
    carried: Int32s  # (alleles,) scratch
    is_member: Bytes  # (alleles,)
    row_count: Counter = 0
    member_count: Counter = 0


class Groups(NamedTuple):
    members: Int64s  # numbers of alleles, one group after another
    sizes: Int64s


def find_clusters(alleles: Alleles, pool: Bytes, threads: int) -> Groups:
    """The distinct clusters of sorted alleles, by the position of their first."""
    found = list(ordered_map(lambda block: _distinct(alleles, pool, *block), _blocks(alleles), threads))
    return Groups(*(np.concatenate(column) for column in zip(*found)))


def _blocks(alleles: Alleles) -> Iterator[tuple[int, int]]:
    """Each ends at the widest space between alleles in its last fifth, which few clusters would cross."""
    start, positions = 0, alleles["position"]
    while len(alleles) - start > BLOCK_ALLELES:
        earliest = start + BLOCK_ALLELES * 4 // 5
        end = earliest + 1 + int(np.diff(positions[earliest : start + BLOCK_ALLELES]).argmax())
        yield start, end
        start = end
    yield start, len(alleles)


def _distinct(alleles: Alleles, pool: Bytes, start: int, end: int) -> Groups:
    block, room = alleles[start:end], (HAPLOTYPES + 1) * (end - start)
    scratch = block["carriers"].copy(), np.empty(len(block), np.int32), np.zeros(len(block), np.uint8)
    found = Clusters(Cluster.empty(room), np.empty(room, np.int32), *scratch)
    list_clusters(block, pool, found)
    rows = found.rows[np.unique(found.rows["digest"][: found.row_count], return_index=True)[1]]
    rows = rows[np.argsort(found.members[rows["first"]], kind="stable")]
    sizes = rows["count"].astype(np.int64)
    return Groups(found.members[joined_ranges(rows["first"], sizes)].astype(np.int64) + start, sizes)


@kernel
def list_clusters(alleles: Alleles, pool: Bytes, found: Clusters) -> None:
    """A gap is also a cluster on its own if its phase is unknown, or if it is in no other."""
    for haplotype in range(HAPLOTYPES):
        _add_clusters(alleles, pool, _carried(alleles, haplotype, found), found)
    for number in range(len(alleles)):
        if not _is_snv(alleles[number]) and not (found.is_member[number] and alleles[number].is_phased):
            found.carried[0] = number
            _add_cluster(alleles, pool, found.carried[:1], found)


@inline
def _is_snv(allele: Allele) -> bool:
    return allele.deleted == 1 and allele.inserted == 1


@inline
def _carried(alleles: Alleles, haplotype: int, found: Clusters) -> Int32s:
    """The haplotype's alleles, less any that overlaps an earlier one or inserts in the same place."""
    count = free_from = 0
    for number in range(len(alleles)):
        if found.carriers[number] >> haplotype & 1:
            allele = alleles[number]
            if 2 * allele.position + int(allele.deleted > 0) >= free_from:
                found.carried[count], count = number, count + 1
                free_from = 2 * (allele.position + allele.deleted) + int(allele.deleted == 0)
    return found.carried[:count]


@inline
def _add_clusters(alleles: Alleles, pool: Bytes, carried: Int32s, found: Clusters) -> None:
    first = end = 0
    for at in range(len(carried)):
        if _needs_stretch(alleles, carried, at):
            allele, last = alleles[carried[at]], alleles[carried[max(end - 1, 0)]]
            is_near = allele.position - last.position - last.deleted <= CLUSTER_GAP
            if first == end or not is_near or allele.contig != last.contig:
                _add_cluster(alleles, pool, carried[first:end], found)
                first = at
            end = at + 1
    _add_cluster(alleles, pool, carried[first:end], found)


@inline
def _needs_stretch(alleles: Alleles, carried: Int32s, at: int) -> bool:
    for first in range(max(at - DENSE_SNVS + 1, 0), min(at, len(carried) - DENSE_SNVS) + 1):
        if alleles[carried[first + DENSE_SNVS - 1]].position - alleles[carried[first]].position < DENSE_SPAN:
            return True
    return not _is_snv(alleles[carried[at]])


@routine
def _add_cluster(alleles: Alleles, pool: Bytes, members: Int32s, found: Clusters) -> None:
    """Its digest is of what its alleles spell, since one allele may come from several records."""
    if len(members) == 0:
        return
    row, digest = found.rows[found.row_count], 0
    for at in range(len(members)):
        allele = alleles[members[at]]
        digest = _mix(_mix(digest, allele.position), allele.deleted << 32 | allele.inserted)
        for base in range(allele.bases_at, allele.bases_at + allele.inserted):
            digest = _mix(digest, pool[base])
        found.members[found.member_count + at], found.is_member[members[at]] = members[at], True
    row.digest, row.first, row.count = digest, found.member_count, len(members)
    found.row_count, found.member_count = found.row_count + 1, found.member_count + len(members)


@inline
def _mix(digest: int, value: int) -> int:
    return (digest ^ shift_down(digest, 29) ^ value) * MIXER
