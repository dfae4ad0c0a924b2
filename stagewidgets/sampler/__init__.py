"""Arrays to partitions. Knows nothing of pandas or labels."""
