"""Effects, independence and diagnostics. Knows nothing of drawing."""
