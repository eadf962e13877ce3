import pytest

import furn_core
from furn_core.engine import cost


@pytest.mark.parametrize(("slower", "longer"), [(2, 2), (1_000, 4), (0, 0.5)])
def test_an_estimate_follows_the_machines_speed_within_reason(monkeypatch, slower, longer):
    monkeypatch.setattr(cost, "_slowness", cost._slowness.__wrapped__)

    def estimate(factor):
        """One timing in the two is spoilt by other work."""
        monkeypatch.setattr(cost.timeit, "repeat", lambda *_, **__: [60, factor * 10_000 * cost._USUAL_DRAW])
        return cost.estimated_seconds([furn_core.load("three-arms")], 1_000)

    assert estimate(slower) == pytest.approx(longer * estimate(1))
