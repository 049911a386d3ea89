"""The classic methods as published, in the problem's own units. `textbook=True` selects them."""
