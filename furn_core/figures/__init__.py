"""Results in, Plotly figures out. `__all__` is public; each figure can be shown in a notebook."""

from furn_core.figures.curves import allocation, responses
from furn_core.figures.style import chart_data

__all__ = [
    "allocation",
    "chart_data",
    "responses",
]
