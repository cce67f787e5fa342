"""Lets service files, which cannot count on a search path, run `python -m bench.cli`."""

from bench.cli import main

if __name__ == "__main__":
    main()
