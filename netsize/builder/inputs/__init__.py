"""Reading what the user gives: layers, tables, their columns and systems, and the options."""
