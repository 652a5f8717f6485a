"""What `formulas` reports."""
