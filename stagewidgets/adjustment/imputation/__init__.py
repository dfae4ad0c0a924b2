"""Filling the gaps in confounders."""
