"""The `fieldmodel` command."""

import signal
import sys

from . import _native


def main() -> None:
    # Python would note Ctrl-C, and act on it only after the command has ended.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.main(["fieldmodel", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
