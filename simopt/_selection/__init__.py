"""The best of a few given designs."""
