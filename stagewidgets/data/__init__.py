"""Files and frames to a clean, coded table. Knows nothing of the model."""
