"""The whole-life cost of a model: its split, its pumps, rising mains and tanks."""
