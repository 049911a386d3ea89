"""Replications around one point, and paths that can be weighed at other inputs."""
