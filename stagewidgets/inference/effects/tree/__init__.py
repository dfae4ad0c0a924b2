"""Effects from the tree's draws alone."""
