"""`python -m symdisc`."""

from symdisc.cli import main

if __name__ == "__main__":
    main()
