"""What the benchmarks share: the floor, and a timer."""

import time
from collections.abc import Callable

import numpy as np


def best_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def floor_seconds() -> float:
    """NumPy's default generator drawing three uniforms: what any simulator must do for each patient."""
    generator, out, rounds = np.random.default_rng(1), np.empty((3, 4096)), 300

    def draw() -> None:
        for _ in range(rounds):
            generator.random(out=out)

    return best_seconds(draw, 2) / (rounds * out.shape[1])
