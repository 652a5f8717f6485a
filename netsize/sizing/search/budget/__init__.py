"""The search for the most resilient design that a budget buys."""
