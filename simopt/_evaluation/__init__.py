"""Estimates at one design, and the replications that they need."""
