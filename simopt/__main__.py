"""`python -m simopt` is the `simopt` command."""

from .cli import main

if __name__ == "__main__":
    main()
