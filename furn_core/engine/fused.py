"""The commonest case in one kernel: the functional urn with two arms and a binary response.

It takes the same draws and the same step as the staged kernels, and a test holds the two together. It is faster
because a block of trials stays in the first-level cache from one patient to the next, and Python is not involved.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from furn_core.designs._urn import Urn
from furn_core.engine.model import Model
from furn_core.engine.streams import ASSIGN, RECRUIT, RESPOND, Streams, next_uniform
from furn_core.families.bernoulli import Bernoulli
from furn_core.numerics.arrays import Floats
from furn_core.numerics.chances import NARROWEST
from furn_core.numerics.elementary import unit
from furn_core.numerics.kernel import inline, kernel

_BLOCK = 256


def keep_table(model: Model) -> Floats | None:
    """The share kept, `[stratum, response]`, if the fused kernel can run this model."""
    spec, family = model.spec, model.believed
    plain = not (model.recruiter or spec.min_probability or any(dict(model.scenario.conduct).values()))
    usual = spec.kind == "functional-urn" and spec.estimator in ("known", "stratified") and model.rule.reads_response
    if not (plain and usual and isinstance(family, Bernoulli) and len(model.arms) == 2):
        return None
    table = family.table(model.rule.replacement)
    return np.ascontiguousarray(table[:, 0, 0]) if table.shape[1] == 1 else None


def advance(urn: Urn, keep: Floats, streams: Streams, guessed: Floats, patients: int) -> None:
    """Simulate this many more patients in each of the urn's trials."""
    batch, truth = urn.batch, urn.family.truth[0]
    edges, total = np.append(0.0, np.cumsum(urn.family.strata.shares)[:-1]), float(urn.balls[0, :, 0].sum())
    arrays = (streams.state[:3], urn.balls[:, 0], batch.totals, urn.estimator.theta[0], guessed)
    for start in range(0, batch.trials, _BLOCK):
        views = [array[..., start : start + _BLOCK] for array in arrays]
        block: list[Any] = [view.copy() for view in views]
        _run(patients, keep, edges, truth, urn.estimator.learns, total, *block)
        for view, result in zip(views, block, strict=True):
            view[...] = result
    urn.balls[:, 1] = total + patients - urn.balls[:, 0]
    batch.enrolled += patients


@kernel
def _run(
    patients: int,
    keep: Floats,
    edges: Floats,
    truth: Floats,
    learns: bool,
    total: float,
    state: NDArray[np.uint64],
    first: Floats,
    sums: Floats,
    belief: Floats,
    guessed: Floats,
) -> None:
    """`first` is the first colour's balls, of the same `total` in every urn. `truth` and `belief` are chances of a 0.

    `edges` are where each stratum's stretch of (0, 1) begins. Choices are blends with weights of 0 or 1, since a
    branch would stop a loop from vectorising.
    """
    strata, trials = first.shape
    uniform = np.empty((3, trials))
    cell, share, true, own = np.zeros(trials), np.zeros(trials), np.zeros(trials), np.zeros(trials)
    start, scale, low, stretch = np.empty(trials), np.empty(trials), np.empty(trials), np.empty(trials)
    y = np.empty(trials)
    for patient in range(patients):
        per_ball = 1 / (total + patient)
        for purpose in range(3):
            generators = state[purpose]
            for b in range(trials):
                uniform[purpose, b] = next_uniform(generators, b)
        for t in range(strata):
            edge, true_0, true_1, number = edges[t], truth[t, 0], truth[t, 1], 2.0 * t
            for b in range(trials):
                here, z = _flag(uniform[RECRUIT, b] > edge), first[t, b] * per_ball
                second = _flag(uniform[ASSIGN, b] > z)
                cell[b] = _blend(here, number + second, cell[b])
                share[b] = _blend(here, z, share[b])
                true[b] = _blend(here, _blend(second, true_1, true_0), true[b])
                own[b] = _blend(here, _blend(second, belief[t, 1, b], belief[t, 0, b]), own[b])
        for b in range(trials):
            z, zero = share[b], own[b]
            second, one = _flag(uniform[ASSIGN, b] > z), _flag(uniform[RESPOND, b] > true[b])
            y[b] = one
            start[b], scale[b] = second * z, 1 / max(abs(second - z), NARROWEST)
            low[b], stretch[b] = one * zero, 1 / max(abs(one - zero), NARROWEST)
            guessed[b] += max(z, 1 - z)
        for t in range(strata):
            top, step = keep[t, 1], keep[t, 0] - keep[t, 1]
            for b in range(trials):
                weight = unit((first[t, b] * per_ball - start[b]) * scale[b])
                keep_0 = top + step * unit((belief[t, 0, b] - low[b]) * stretch[b])
                keep_1 = top + step * unit((belief[t, 1, b] - low[b]) * stretch[b])
                first[t, b] += weight * keep_0 + (1 - weight) * (1 - keep_1)
            for j in range(2):
                count, ones, believed, number = sums[0, t, j], sums[1, t, j], belief[t, j], 2.0 * t + j
                for b in range(trials):
                    here = _flag(cell[b] == number)
                    count[b] += here
                    ones[b] += here * y[b]
                for b in range(trials if learns else 0):
                    believed[b] = (count[b] - ones[b] + 0.5) / (count[b] + 1)


@inline
def _flag(condition: bool) -> float:
    return 1.0 if condition else 0.0


@inline
def _blend(flag: float, yes: float, no: float) -> float:
    return flag * yes + (1 - flag) * no
