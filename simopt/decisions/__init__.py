"""Answers about one problem: evaluation, solving, confirmation and selection."""
