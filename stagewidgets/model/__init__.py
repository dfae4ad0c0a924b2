"""Event trees, counts, priors and staged models. Knows nothing of sampling."""
