"""Built-in solvers, one file each."""
