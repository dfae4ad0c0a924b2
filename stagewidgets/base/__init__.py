"""Helpers that know nothing of tables or trees: checks, files, kernels and progress."""
