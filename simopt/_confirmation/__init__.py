"""The test of a design on replications that no search has seen."""
