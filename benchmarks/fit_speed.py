"""Time `furn fit` on 200,000 rows, from starting the command to its last line of JSON.

python benchmarks/fit_speed.py [--xlsx]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

REPEATS = 2
CASES = [
    ("CSV, yes or no, 4 strata", "trial.csv", "--response died --covariate site"),
    ("CSV, yes or no, a curve in age", "trial.csv", "--response died --covariate age"),
    ("CSV, a measurement, a curve in another", "trial.csv", "--response walk --covariate baseline"),
    ("CSV, censored times, 2 factors", "trial.csv", "--response time --event died --covariate site --covariate sex"),
    ("xlsx, yes or no, 4 strata", "trial.xlsx", "--response died --covariate site"),
]


def trial(rows: int) -> pd.DataFrame:
    random = np.random.default_rng(1)
    return pd.DataFrame(
        {
            "id": np.arange(rows),
            "arm": random.choice(["Placebo", "Drug"], rows),
            "site": random.choice(["North", "South", "East", "West"], rows),
            "sex": random.choice(["F", "M"], rows),
            "age": random.integers(18, 90, rows),
            "baseline": random.normal(300, 50, rows).round(4),
            "walk": random.normal(320, 50, rows).round(4),
            "time": random.exponential(200, rows).round(1),
            "died": random.choice(["yes", "no"], rows),
        }
    )


def timed(path: Path, flags: str, rows: int) -> tuple[float, float]:
    """Seconds on the clock and on the processor; the second is the steadier on a busy machine."""
    command = [sys.executable, "-m", "furn_core", "fit", str(path), "--arm", "arm", *flags.split(), "--json"]
    clock, processor = time.perf_counter(), sum(os.times()[2:4])
    output = subprocess.run(command, check=True, capture_output=True).stdout
    seconds = time.perf_counter() - clock, sum(os.times()[2:4]) - processor
    if json.loads(output)["rows_used"] != rows:
        raise SystemExit(f"Rows were lost from {path.name}.")
    return seconds


def main() -> None:
    rows = 200_000
    with tempfile.TemporaryDirectory() as name:
        folder, frame = Path(name), trial(rows)
        frame.to_csv(folder / "trial.csv", index=False)
        if "--xlsx" in sys.argv:
            frame.to_excel(folder / "trial.xlsx", index=False)
        print(f"{rows:,} rows of {frame.shape[1]} columns; the best of {REPEATS} runs")
        for label, file, flags in CASES:
            if (folder / file).exists():
                clock, processor = min(timed(folder / file, flags, rows) for _ in range(REPEATS))
                print(f"{label:42}{clock:6.1f} s  ({processor:.1f} s of processor time)", flush=True)


if __name__ == "__main__":
    main()
