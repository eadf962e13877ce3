"""The largest patient files accepted. Each limit is checked before the memory is spent."""

from furn_core.errors import InputError

FILE_BYTES = 100_000_000
# A workbook is a zip archive, so its own size says little about what it holds.
UNPACKED_BYTES = 400_000_000
ROWS = 1_000_000
COLUMNS = 5_000
CELLS = 20_000_000
RESAMPLES = 10_000


def require_within(rows: int, columns: int) -> None:
    for count, most, what in (
        (rows, ROWS, "rows"),
        (columns, COLUMNS, "columns"),
        (rows * columns, CELLS, "cells"),
    ):
        if count > most:
            raise InputError(
                f"This file spans {count:,} {what}; the limit is {most:,}. "
                "Save a copy with only the patients' rows and the columns that you need."
            )
