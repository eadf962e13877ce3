"""Simulate and calculate covariate-adjusted adaptive trials: the functional urn and its rivals.

The public API is `__all__`. Each name is imported when first used, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from furn_core.version import __version__

if TYPE_CHECKING:
    from furn_core import figures
    from furn_core.analysis.comparison import compare
    from furn_core.analysis.sample_size import power
    from furn_core.analysis.simulation import simulate
    from furn_core.analysis.sweeps import sweep
    from furn_core.classroom.lessons import lesson
    from furn_core.classroom.walk import walk
    from furn_core.clinic.what_if import what_if
    from furn_core.data.fitting import fit
    from furn_core.data.replaying import replay, rerandomise
    from furn_core.errors import InputError
    from furn_core.loading import edit, examples, load, save
    from furn_core.reporting.findings import report
    from furn_core.scenario.schema import Scenario
    from furn_core.theory.limits import limits

__all__ = [
    "InputError",
    "Scenario",
    "__version__",
    "compare",
    "edit",
    "examples",
    "figures",
    "fit",
    "lesson",
    "limits",
    "load",
    "power",
    "replay",
    "report",
    "rerandomise",
    "save",
    "simulate",
    "sweep",
    "walk",
    "what_if",
]

_HOMES = {
    "InputError": "errors",
    "Scenario": "scenario.schema",
    "compare": "analysis.comparison",
    "edit": "loading",
    "examples": "loading",
    "fit": "data.fitting",
    "lesson": "classroom.lessons",
    "limits": "theory.limits",
    "load": "loading",
    "power": "analysis.sample_size",
    "replay": "data.replaying",
    "rerandomise": "data.replaying",
    "report": "reporting.findings",
    "save": "loading",
    "simulate": "analysis.simulation",
    "sweep": "analysis.sweeps",
    "walk": "classroom.walk",
    "what_if": "clinic.what_if",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return importlib.import_module("furn_core.figures")
    if name not in _HOMES:
        raise AttributeError(f"module 'furn_core' has no attribute '{name}'")
    return getattr(importlib.import_module(f"furn_core.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
