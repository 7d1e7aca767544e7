"""Runs the command as `python -m modfolio`."""

from modfolio.cli import main

if __name__ == "__main__":
    main()
