"""The page of `size` and `check`. Start at `sections`."""
