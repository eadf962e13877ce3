"""When does sharing responses between urns pay? `python -m benchmarks.borrowing` prints the docs' tables."""

from typing import Any

import furn_core
from furn_core.scenario.schema import Scenario

REPLICATES = 10_000
DESIGNS: list[dict[str, Any]] = [
    {"label": "Separate urns", "kind": "separate-urns"},
    *(
        {"label": f"`{name}`", "estimator": name}
        for name in ("known", "stratified", "empirical", "kernel", "regression")
    ),
    {"label": "One urn", "kind": "pooled-urn"},
    {"label": "Coin, `regression`", "kind": "dbcd", "target": "urn", "estimator": "regression", "gamma": 0},
]
CURVES = {"A line fits": "expit(2.5 - 5 * t)", "No line fits": "expit(2 - 16 * (t - 0.5)^2)"}


def row(start: str, scenario: Scenario) -> None:
    found = furn_core.compare(scenario, DESIGNS, REPLICATES)
    failures = found.designs[0].simulation.failures
    assert failures
    gaps = " | ".join(f"{gap:+.1f}" for gap in found.differences.mean[1:, 0])
    print(f"| {start} | {failures.mean:.1f} | {gaps} | {found.differences.se[1:, 0].max():.2f} |", flush=True)


def main() -> None:
    print(f"Expected failures under separate urns, then each design's excess, from {REPLICATES:,} shared trials.")
    heading = ["Strata", "Patients", *(design["label"] for design in DESIGNS), "Largest SE"]
    for name, curve in CURVES.items():
        print(f"\n{name}: 0.5 against {curve}\n\n| {' | '.join(heading)} |\n{'|---' * len(heading)}|")
        sizes = [(k, n) for k in (2, 10, 40) for n in (100, 200, 1_000)] if "A line" in name else [(10, 200), (40, 200)]
        for strata, patients in sizes:
            arms = [{"name": "Control", "mean": 0.5}, {"name": "New", "mean": curve}]
            content = {"patients": patients, "covariate": {"range": [0, 1], "grid": strata}, "arms": arms}
            row(f"{strata} | {patients:,}", furn_core.load(content))
    print("\nThe fading-benefit example\n")
    row("41 | 500", furn_core.load("fading-benefit"))


if __name__ == "__main__":
    main()
