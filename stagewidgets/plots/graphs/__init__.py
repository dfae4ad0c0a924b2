"""Trees and graphs, drawn by Graphviz."""
