"""What-if analysis and input uncertainty."""
