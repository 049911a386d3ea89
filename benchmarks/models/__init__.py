"""Simulation models for judging solvers, given to them as plain functions."""
