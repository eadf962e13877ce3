"""Values from an independent implementation, where they are laid beside the repository."""

import json

import numpy as np
import pytest

import furn_core
from tests.support import SHARED, assert_within, needs_shared

pytestmark = needs_shared
REFERENCE = json.loads((SHARED / "reference.json").read_text()) if SHARED.is_dir() else {}


@pytest.mark.parametrize("name", REFERENCE)
def test_limits(name):
    found, expected = furn_core.limits(SHARED / "scenarios" / name), dict(REFERENCE[name]["limits"])
    variances = expected.pop("variance", {})
    for key, values in expected.items():
        assert getattr(found, key) == pytest.approx(np.array(values), abs=1e-4)
    assert (found.variance is None) == (not variances)
    for key, values in variances.items():
        assert getattr(found.variance, key) == pytest.approx(np.array(values), rel=1e-3)


@pytest.mark.parametrize("name", [name for name in REFERENCE if "simulate" in REFERENCE[name]])
def test_simulation(name):
    expected = dict(REFERENCE[name]["simulate"])
    theirs, found = expected.pop("replicates"), furn_core.simulate(SHARED / "scenarios" / name, 20_000)
    for key, values in expected.items():
        ours = getattr(found, key)
        assert_within(ours.mean, values["mean"], np.sqrt(np.square(values["sd"]) / theirs + np.square(ours.se)))
        assert ours.sd == pytest.approx(np.array(values["sd"]), rel=0.03)
