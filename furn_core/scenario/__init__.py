"""The scenario file: its schema, its formulas, its strata, and how it is read, edited and written."""
