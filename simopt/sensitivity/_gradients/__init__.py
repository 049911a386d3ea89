"""Estimates of a response's gradient."""
