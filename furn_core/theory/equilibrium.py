"""The fixed point `x = h(x)`, at which the state divided by `n` settles."""

from dataclasses import dataclass

import numpy as np

from furn_core.numerics.arrays import Floats
from furn_core.numerics.chances import floored
from furn_core.theory.dynamics import Dynamics
from furn_core.theory.state import ENDLESS

_SETTLED = 1e-10


@dataclass(frozen=True)
class Equilibrium:
    """`x` is for each patient. `theta` is what the design ends up believing, which need not be the truth."""

    x: Floats
    shares: Floats
    urn: Floats
    allocation: Floats
    theta: Floats
    exact: bool

    @property
    def starved(self) -> bool:
        """Whether some arm's share of a stratum goes to zero."""
        return bool((self.allocation < 1e-7).any())


def equilibrium(dynamics: Dynamics) -> Equilibrium:
    """Each design's own limit is exact unless a biased belief or a floor feeds back; Newton's method does the rest."""
    guess = _from_design(dynamics)
    if guess.starved or dynamics.obstacle:
        return guess
    x, settled = _newton(dynamics, guess.x)
    if x is guess.x:
        return guess
    reading = dynamics.state.read(ENDLESS * x[:, None], ENDLESS)
    shares, urn, chances, theta = (a[..., 0] for a in (reading.shares, reading.urn, reading.chances, reading.theta))
    return Equilibrium(x, shares, urn, chances, theta, settled)


def _from_design(dynamics: Dynamics) -> Equilibrium:
    model, state = dynamics.model, dynamics.state
    shares, allocation = model.strata.shares, np.full(model.family.shape, 1 / len(model.arms))
    pace, last = 1.0, np.inf
    for _ in range(300):
        # An arm that is abandoned still gets enough patients to be known.
        patients = shares[:, None] * np.maximum(allocation, 1e-5)
        reading = state.read(ENDLESS * state.of(1.0, patients)[:, None], ENDLESS)
        theta, new_shares = reading.theta[..., 0], reading.shares[:, 0]
        unbiased = np.allclose(theta, model.believed.truth, rtol=1e-8, atol=1e-9 * np.abs(theta).max())
        theta = model.believed.truth if unbiased else theta
        urn = dynamics.design.limit(theta, new_shares)
        new_allocation = floored(urn[..., None], model.spec.min_probability)[..., 0]
        gap = max(np.abs(new_shares - shares).max(), np.abs(new_allocation - allocation).max())
        if gap < _SETTLED:
            break
        pace, last = pace / 2 if gap > 0.9 * last and pace > 0.01 else pace, gap
        shares, allocation = (
            shares + pace * (new_shares - shares),
            allocation + pace * (new_allocation - allocation),
        )
    x = state.of(
        urn * (dynamics.urn.growth(new_shares)[:, None] if dynamics.urn else 0),
        new_shares[:, None] * new_allocation,
    )
    if not dynamics.urn:
        return Equilibrium(x, new_shares, new_allocation, new_allocation, theta, gap < 1e-6)
    feedback = (dynamics.urn.borrows and not unbiased) or np.abs(new_allocation - urn).max() > 1e-9
    unchecked = feedback and bool(dynamics.obstacle)
    return Equilibrium(x, new_shares, urn, new_allocation, theta, gap < 1e-6 and not unchecked)


def _newton(dynamics: Dynamics, x: Floats) -> tuple[Floats, bool]:
    """Implicit steps along `x' = h(x) - x` that lengthen into Newton's, so the root found is the stable one."""
    stride = 2.0
    for _ in range(40):
        residual = dynamics.drift(ENDLESS * x, ENDLESS) - x
        if np.abs(residual).max() < _SETTLED:
            return x, True
        jacobian = ENDLESS * dynamics.linearise(ENDLESS * x, ENDLESS).jacobian
        step = np.linalg.solve((1 + 1 / stride) * np.eye(len(x)) - jacobian, residual)
        x = np.maximum(x + step, 0.2 * x) * (np.abs(x) + np.abs(residual) > 0)
        stride = min(8 * stride, 1e8)
    return x, bool(np.abs(residual).max() < 1e-6)
