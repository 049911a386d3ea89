"""Goal seeking: the inputs that give wanted responses."""
