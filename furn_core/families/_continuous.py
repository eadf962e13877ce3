"""What continuous families share: a response is carried to a single point of each other distribution."""

from abc import abstractmethod

import numpy as np
from numpy.polynomial.legendre import leggauss

from furn_core.families.base import Allocate, Carrier, Family, Values
from furn_core.numerics.arrays import Floats, Indices
from furn_core.numerics.cells import pick_cell

# Panels on the normal-score scale, where every family's quantile function is smooth.
_EDGES = np.array([-7.5, -5, -3.3, -2, -1, 0, 1, 2, 3.3, 5, 7.5])
_FINE_EDGES = np.linspace(-7.5, 7.5, 61)
_POINTS, _WEIGHTS = leggauss(6)


class Continuous(Family):
    @abstractmethod
    def carry(self, theta: Floats, own: Floats, y: Floats, out: Floats) -> None:
        """`Q_jt(F_ks(y))` into `[stratum, arm, trial]`; `own` is the patient's cell, `[parameter, trial]`."""

    def carrier(self, values: Values, allocate: Allocate, patients: int) -> Carrier:
        own, carried = allocate(len(self.truth)), allocate(*self.shape)

        def at_same_quantile(theta: Floats, stratum: Indices, arm: Indices, response: Floats, seen: Floats) -> Floats:
            pick_cell(theta, stratum, arm, own)
            self.carry(theta, own, response, carried)
            return values(carried, self.every_stratum)

        return at_same_quantile

    def nodes(self, breaks: Floats | None = None, fine: bool = False) -> tuple[Floats, Floats]:
        from scipy.special import ndtr, ndtri

        truth = self.truth[..., None]
        fixed = _FINE_EDGES if fine else _EDGES
        edges = np.broadcast_to(fixed, (*self.shape, len(fixed)))
        if breaks is not None and breaks.size:
            scores = np.clip(ndtri(self.cdf(truth, breaks)), fixed[0], fixed[-1])
            edges = np.sort(np.concatenate([edges, scores], axis=-1))
        half = np.diff(edges)[..., None] / 2
        z = edges[..., :-1, None] + half * (1 + _POINTS)
        weights = _WEIGHTS * np.exp(-z * z / 2)
        # Each panel gets its exact probability, so a step function integrates without error.
        weights *= (np.diff(ndtr(edges)) / weights.sum(axis=-1))[..., None]
        weights = weights.reshape(*self.shape, -1)
        return self.quantile(truth, ndtr(z).reshape(weights.shape)), weights / weights.sum(-1, keepdims=True)

    def distribution_free(self) -> Family:
        from furn_core.families._sampled import Sampled

        return Sampled(self)
