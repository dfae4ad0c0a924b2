"""The rule prior: arrays in, its exact posterior over trees of rules out."""
