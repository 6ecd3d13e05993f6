"""Starts the window."""

import sys

if __name__ == "__main__":
    from escgui.app import main

    sys.exit(main())
