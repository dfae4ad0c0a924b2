"""The front door: prepare, run, fit, save, report, and refit over a grid of priors."""
