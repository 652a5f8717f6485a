"""What `size` and `check` report. Start at `findings`."""
