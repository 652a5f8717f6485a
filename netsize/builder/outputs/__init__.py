"""What a build gives back: the model file, the summary and the map page."""
