"""A package, so that the server ends with its last test."""
