"""The doubly robust engine: outcomes beside their predictions in, draws of two means out."""
