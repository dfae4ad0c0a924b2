"""The records as effects see them, and what is predicted of each."""
