"""What each command reports, a folder each, and the `formats` that they are written in."""
