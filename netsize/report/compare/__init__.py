"""What `compare` reports."""
