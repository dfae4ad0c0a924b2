"""Results to matplotlib figures and Graphviz graphs. Knows nothing of widgets."""
