"""A national network against a real server, beside the bare database in the same run."""
