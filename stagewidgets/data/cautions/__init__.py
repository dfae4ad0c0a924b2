"""Signs in a table that its answer will not mean what the asker thinks."""
