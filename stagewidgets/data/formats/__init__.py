"""From a file's bytes to its table: a reader for each kind of file."""
