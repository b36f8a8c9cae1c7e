"""The perishopt command line. Run `python solve.py --help`."""

from perishopt._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
