"""Whether two problems or solvers are the same, so that their results may be reused."""
