"""The problem interface."""
