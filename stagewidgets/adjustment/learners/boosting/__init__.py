"""Boosted trees, in a folder of their own so that edits elsewhere keep their kernels cached."""
