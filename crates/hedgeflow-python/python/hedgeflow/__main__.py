"""The `hedgeflow` command, which `python -m hedgeflow` runs too."""

import signal
import sys

from hedgeflow import _native


def main() -> None:
    """Run the command on the program's arguments, and exit with its code."""
    # Python's own handler would only note a Ctrl-C, until the command was done.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run(["hedgeflow", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
