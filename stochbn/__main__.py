"""Run the command as `python -m stochbn`."""

from stochbn.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
