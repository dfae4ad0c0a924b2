"""Rows of text, from a CSV file or a sheet, to named and typed columns."""
