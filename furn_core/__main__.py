"""`python -m furn_core` is the `furn` command."""

from furn_core.cli import main

if __name__ == "__main__":
    main()
