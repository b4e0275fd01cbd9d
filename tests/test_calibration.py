import copy

import numpy as np
import pytest

from scripts.calibration.bands import bands_of, pooled, table
from scripts.calibration.sets import SETS, place

NAMES = [*SETS, "pooled"]


@pytest.fixture(scope="module")
def placements(tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    return {name: place(name, folder) for name in SETS}


@pytest.fixture(scope="module")
def bands(placements):
    by_set = {name: bands_of(placed) for name, placed in placements.items()}
    return by_set | {"pooled": pooled(by_set.values())}


@pytest.mark.parametrize("name", NAMES)
def test_no_band_is_overconfident(bands, name):
    assert all(band.wrong <= band.most for band in bands[name]), table(name, bands[name])


@pytest.mark.parametrize("name", NAMES)
def test_no_band_is_too_cautious(bands, name):
    assert all(band.wrong >= band.least for band in bands[name]), table(name, bands[name])


@pytest.mark.parametrize("name", NAMES)
def test_bands_hold_more_reads_than_may_be_wrong(bands, name):
    """Few reads have a MAPQ below 10, and many of those may be wrong, so that takes all the sets."""
    lowest = 5 if name == "pooled" else 10
    assert all(band.reads > band.most for band in bands[name] if band.low >= lowest), table(name, bands[name])


def shifted(placed, step):
    """With that much added to every MAPQ that states a rate."""
    result, mapqs = copy.copy(placed), np.clip(np.arange(1, 61) + step, 1, 60)
    result.right, result.wrong = (
        np.bincount(mapqs, counts[1:61], minlength=61) for counts in (placed.right, placed.wrong)
    )
    return result


@pytest.mark.parametrize(("step", "verdict"), [(10, "overconfident"), (-10, "too cautious")])
def test_a_tenfold_error_in_mapq_would_be_found(placements, step, verdict):
    found = pooled(bands_of(shifted(placed, step)) for placed in placements.values())
    assert verdict in [band.verdict for band in found]
