"""Estimates of small probabilities."""
