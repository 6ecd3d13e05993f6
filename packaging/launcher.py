"""The entry point of both frozen programs, which are told apart by name."""

import multiprocessing
import sys
from pathlib import Path

if __name__ == "__main__":
    multiprocessing.freeze_support()
    if Path(sys.executable).stem == "escengine":
        from escengine._cli import main
    else:
        from escgui.app import main
    sys.exit(main())
