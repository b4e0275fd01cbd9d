"""What must not change a result: threads, batch size, instruction set, and where a contig lies."""

import os
import subprocess
import sys

import numpy as np
import pytest

from index import dense
from index.build import build_seeds
from index.genome import PADDING, Ambiguous, Genome, Reference
from index.seeds import GenomeIndex
from index.storage import open_index
from mapper.data.alignments import NONE
from mapper.io.input.python_reads import reads_from_python
from mapper.mapping import pipeline
from mapper.mapping.engine import Engine
from mapper.model.settings import Settings
from seedmap_runtime.jit import target
from tests.world import World, dirty_fragments, repetitive_contigs

FIELDS = "contig", "start", "reverse", "mapq", "score", "role"
MAPQ = FIELDS.index("mapq")


@pytest.fixture(scope="module")
def world(tmp_path_factory):
    return World(tmp_path_factory.mktemp("repetitive"), repetitive_contigs(3))


def chunk_of(items):
    (chunk,) = reads_from_python(item if len(item) == 2 else (item,) for item in items)
    return chunk


def placed(index, chunk, **how):
    """Each read's alignments."""
    engine = Engine(index, Settings(), **how)
    out, found = engine.place(chunk, engine.prior), []
    for number in out.primaries:
        found.append([])
        while number != NONE:
            row = out.rows[number]
            cigar = out.cigars[row["cigar_start"] :][: row["cigar_length"]].tolist()
            found[-1].append((*(int(row[field]) for field in FIELDS), cigar))
            number = row["next"]
    return found


def test_threads(world, monkeypatch):
    monkeypatch.setattr(pipeline, "EPOCH", 2)
    items = list(dirty_fragments(world.contigs, 12_000, seed=4))
    one, two, seven = ([str(record) for record in world.map(items, threads=count)] for count in (1, 2, 7))
    assert one == two == seven


@pytest.mark.parametrize("size", [1, 2, 7, 500])
def test_batch_size(world, size):
    index, chunk = open_index(world.fasta, None, 1), chunk_of(dirty_fragments(world.contigs, 1500, seed=5))
    assert placed(index, chunk, batch_reads=size) == placed(index, chunk)


def test_instruction_set(world, tmp_path):
    items = dirty_fragments(world.contigs, 3000, seed=6)
    reads = [one for item in items for one in (item if len(item) == 2 else [item])]
    (tmp_path / "reads.fq").write_text("".join("@{}\n{}\n+\n{}\n".format(*one) for one in reads))
    command = [sys.executable, "-m", "mapper", "map", "-p", world.fasta, tmp_path / "reads.fq"]
    levels = [level for level in target.supported_levels() if level != "x86-64-v2"]
    if len(levels) < 2:
        pytest.skip("this processor has one level")
    environments = [os.environ | {"SEEDMAP_CPU": level, "SEEDMAP_CHECKS": "0"} for level in levels]
    outputs = {
        subprocess.run(command, env=env, capture_output=True, check=True).stdout for env in environments
    }
    assert len(outputs) == 1 and outputs.pop().count(b"\n") > len(reads)


def test_a_contig_past_two_to_the_32_bases(world, monkeypatch):
    """Three contigs of N come first. Their memory is never touched, so this takes no room."""
    monkeypatch.setattr(dense, "MAX_DENSE_BASES", 0)
    near = open_index(world.fasta, None, 1)
    genome, shift = near.reference.genome, 3 * 1_500_000_000
    packed = np.zeros(len(genome.packed) + shift // 32, np.int64)
    packed[shift // 32 :] = genome.packed
    runs = np.concatenate([np.array([(PADDING - shift, PADDING, 15)], Ambiguous.dtype), genome.ambiguous])
    runs["start"] += shift
    runs["end"] += shift
    moved = Genome.of(
        packed, np.concatenate([PADDING + np.arange(3) * (shift // 3), genome.starts + shift]), runs
    )
    reference = Reference(["n1", "n2", "n3", *near.reference.names], near.reference.md5s, moved)
    far = GenomeIndex(reference, build_seeds(moved, near.seeds.pattern, 1))
    chunk = chunk_of(dirty_fragments(world.contigs, 1000, seed=8))
    sure = [(a[0], b[0]) for a, b in zip(placed(near, chunk), placed(far, chunk)) if a and a[0][MAPQ] >= 30]
    assert len(sure) > 1000
    assert [(a[0] + 3, a[1], a[-1]) for a, _ in sure] == [(b[0], b[1], b[-1]) for _, b in sure]
