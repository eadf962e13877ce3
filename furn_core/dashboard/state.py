"""What one visitor is working on: a scenario, a seed and a number of trials, shared by every page."""

import functools

import streamlit as st

from furn_core.engine.running import Run
from furn_core.errors import InputError
from furn_core.loading import examples, load
from furn_core.scenario import files
from furn_core.scenario.schema import Scenario

DEFAULT_REPLICATES, FEWEST_REPLICATES = 2_000, 20
# A browser holds no larger whole number exactly.
LARGEST_SEED = 2**53 - 1


@functools.cache
def example(name: str) -> Scenario:
    return load(name)


@functools.cache
def _example_names() -> dict[Scenario, str]:
    # Read without being checked, which would compile every example's kernels.
    return {Scenario.model_validate(files.read_toml(files.read_source(name))): name for name in examples()}


def example_name(found: Scenario) -> str | None:
    """The name of the built-in example that equals this scenario, if one does."""
    return _example_names().get(found)


def scenario() -> Scenario:
    return st.session_state.get("scenario") or example("sepsicool")


def seed() -> int:
    return st.session_state.get("seed", 1)


def replicates() -> int:
    return st.session_state.get("replicates", DEFAULT_REPLICATES)


def key(name: str) -> str:
    """A widget's key that changes on `replace`, so that the widget starts again from the new scenario."""
    return f"{name}@{st.session_state.get('opened', 0)}"


def update(edited: Scenario) -> None:
    """Keep an edit made with the widgets on show. They stay as they are."""
    st.session_state["scenario"] = edited


def replace(other: Scenario, *, seed: int | None = None, replicates: int | None = None) -> None:
    """Open another scenario and reset the widgets. Call it in a callback or before the page, or else rerun."""
    settings = {name: value for name, value in (("seed", seed), ("replicates", replicates)) if value is not None}
    Run(DEFAULT_REPLICATES if replicates is None else replicates, seed or 0)
    if seed is not None and seed > LARGEST_SEED:
        raise InputError(f"The dashboard takes seeds up to {LARGEST_SEED:,}. Use a smaller one.", "seed")
    if replicates is not None and replicates < FEWEST_REPLICATES:
        raise InputError(f"The dashboard runs at least {FEWEST_REPLICATES} trials. Use more.", "replicates")
    current = st.session_state.get("scenario")
    if current is not None and current != other and example_name(current) is None:
        st.session_state["set_aside"] = current
    stale = key("")
    for name in [name for name in st.session_state if str(name).endswith(stale)]:
        del st.session_state[name]
    st.session_state.update(settings, scenario=other, opened=st.session_state.get("opened", 0) + 1)


def set_aside() -> Scenario | None:
    """The visitor's own scenario that `replace` last displaced."""
    found = st.session_state.get("set_aside")
    return None if found == scenario() else found
