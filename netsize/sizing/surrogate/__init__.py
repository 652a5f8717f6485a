"""A few solved time steps that stand in for all cases and steps while a design is being changed."""
