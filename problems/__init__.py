"""Built-in problems, one file each; a file's `problem` function builds it."""
