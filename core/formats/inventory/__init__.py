"""A planner's table of elements: a row for each, with its place in the tree and its settings."""
