"""Treatment plans, which set several variables."""
