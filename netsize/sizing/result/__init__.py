"""What becomes of the design that was found: the written file, its check, and the reasons."""
