"""The search. It sees variables, an objective and blocks of rows, and knows no constraint by name."""
