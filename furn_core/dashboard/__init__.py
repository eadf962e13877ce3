"""Widgets, state and caching that the pages share. The only package that imports Streamlit."""
