"""Whom an effect is about: populations, targets and groups."""
