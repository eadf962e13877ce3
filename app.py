"""The dashboard's setup and navigation. A page's URL is its file's name; the first page's is the root."""

import streamlit as st

from furn_core.dashboard import frame

st.set_page_config(page_title="furn", page_icon=frame.ICON, layout="wide")

PAGES = {
    "Set up a trial": [
        st.Page("pages/design.py", title="Design", icon=":material/tune:", default=True),
    ],
    "Choose a design": [
        st.Page("pages/compare.py", title="Compare", icon=":material/balance:"),
    ],
    "See how it behaves": [],
    "Learn": [],
}

frame.run(st.navigation(PAGES, expanded=True))
