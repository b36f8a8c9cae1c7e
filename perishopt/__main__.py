"""`python -m perishopt` is the same program as `python solve.py`."""

from perishopt._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
