import random

import pytest

from tests.world import World, dna


@pytest.fixture
def rng(request):
    return random.Random(request.node.name)


@pytest.fixture(scope="session")
def plain_world(tmp_path_factory):
    """Two contigs without repeats."""
    rng = random.Random(1)
    return World(tmp_path_factory.mktemp("plain"), {"one": dna(rng, 200_000), "two": dna(rng, 30_000)})
