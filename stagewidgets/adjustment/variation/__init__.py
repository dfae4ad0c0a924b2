"""How an effect varies: evidence and coded confounders in, a posterior over its stages out."""
