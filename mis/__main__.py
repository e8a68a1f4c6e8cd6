"""`python -m mis` is the `mis` command."""

from mis.cli import main

if __name__ == "__main__":
    main()
