"""Making a model from map layers and tables. Start at `assemble.py`."""
