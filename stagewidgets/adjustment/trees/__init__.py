"""The kernels of boosting, in a folder of their own so that edits elsewhere keep their cache."""
