"""Workbooks: xlsx, xlsb, xls and OpenDocument."""
