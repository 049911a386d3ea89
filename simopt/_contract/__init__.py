"""The checks that every solver must pass."""
