"""Running work on threads, processes and clusters."""
