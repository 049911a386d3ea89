"""`solve`: its steps, its checkpoint and its result."""
