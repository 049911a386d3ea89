"""Ready-made studies (TOML files) and reproductions of papers (modules to run)."""
