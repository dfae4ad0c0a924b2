"""Tables, groups and branchings of the stages of one variable."""
