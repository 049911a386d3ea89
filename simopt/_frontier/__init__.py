"""`frontier`: the cheapest confirmed design for each of several limits."""
