import os
import time
from pathlib import Path

import pytest

from mapper.io.bam.reader import split_records
from seedmap_runtime.jit import background, cache, isolation, target


@pytest.fixture
def children(monkeypatch, tmp_path):
    """The processes that are started. The cache is empty, and named by a relative path."""
    started, start_child = [], isolation.start_child

    def start(*arguments, **variables):
        started.append(start_child(*arguments, **variables))
        return started[-1]

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SEEDMAP_CACHE_DIR", "cache")
    monkeypatch.setattr(isolation, "start_child", start)
    monkeypatch.setattr(background, "thread_count", lambda wanted: 2)
    return started


def wait_for(child):
    while child.poll() is None:
        time.sleep(0.05)
    return child.returncode


def test_a_child_fills_the_cache_once(children):
    for _ in range(2):
        with background.compiling_in_background(split_records):
            assert wait_for(children[0]) == 0
    assert len(children) == 1 and cache.is_cached(split_records, target.level())


def test_the_child_ends_with_the_block(children):
    with pytest.raises(KeyboardInterrupt), background.compiling_in_background(split_records):
        raise KeyboardInterrupt
    assert children[0].returncode and not list(Path("cache").glob("*.o"))


def test_the_child_ends_when_its_parent_has_gone(children):
    with background.compiling_in_background(split_records), Path(os.devnull).open("wb") as nowhere:
        os.dup2(nowhere.fileno(), children[0].stdin.fileno())
        assert wait_for(children[0]) == 1


def test_no_child_is_started_without_a_cache_to_fill(children, monkeypatch):
    monkeypatch.setenv("SEEDMAP_CACHE_DIR", f"{os.devnull}/cache")
    monkeypatch.setattr(cache, "is_cached", lambda kernel, cpu: False)
    with background.compiling_in_background(split_records):
        assert not children
