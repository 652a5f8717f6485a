"""What `sweep` reports."""
