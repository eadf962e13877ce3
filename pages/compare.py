"""Several designs on the same simulated patients."""

import streamlit as st

import furn_core
from furn_core.analysis.variants import candidates
from furn_core.dashboard import frame, runs, show
from furn_core.dashboard.text import markdown

scenario = frame.begin("What does this design save against its rivals, and what does it cost in power?")
show.subject(scenario)
comparison = runs.simulated(furn_core.compare, scenario, work=2 * candidates(scenario), command=["compare"])
st.info(markdown(comparison.verdict))
show.notes(comparison.notes)
show.python(scenario, "comparison = furn_core.compare(scenario, replicates={replicates}, seed={seed})")
