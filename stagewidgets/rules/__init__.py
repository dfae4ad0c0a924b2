"""The rule engine: arrays in, an exact posterior over trees of rules out."""
