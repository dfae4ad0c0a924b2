"""The Studio and the talk as pages of their own, outside Jupyter."""
