"""Set up a trial, and see where its design leads."""

import streamlit as st

from furn_core import figures
from furn_core.dashboard import frame, glossary, runs, show

scenario = frame.begin(
    "**furn** shows what an adaptive trial would do before you run it: who gets which treatment, how many "
    "patients are spared, and what that costs in power.  \nChange the trial below, and every page follows."
)
show.subject(scenario)
found = runs.limits(scenario)
left, right = st.columns(2)
with left:
    show.chart(figures.responses(scenario), "responses")
with right:
    show.chart(figures.allocation(found), "allocation", help=glossary.explain("allocation", "limit"))
show.notes(found.notes)
show.python(
    scenario,
    """
limits = furn_core.limits(scenario)
figures.responses(scenario).show()
figures.allocation(limits).show()
""",
)
