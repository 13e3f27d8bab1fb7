"""``python -m graphw1`` is the ``graphw1`` command."""

import sys

from graphw1.cli import main

if __name__ == "__main__":
    sys.exit(main())
