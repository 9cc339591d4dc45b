"""The `hedgeflow` command, which `python -m hedgeflow` runs too."""

import sys

from hedgeflow import _native


def main() -> None:
    """Run the command on the program's arguments, and exit with its code."""
    sys.exit(_native.run(["hedgeflow", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
