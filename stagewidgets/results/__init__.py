"""The objects that users hold: statistics from above, joined to their figures and displays."""
