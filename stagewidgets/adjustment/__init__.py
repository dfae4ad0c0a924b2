"""Arrays to held-out predictions, and those to doubly robust draws."""
