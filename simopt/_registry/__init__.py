"""Problems, solvers and studies by name."""
