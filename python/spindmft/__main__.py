"""The `spindmft` command."""

import os
import signal
import sys

from . import _core


def main() -> int:
    # Python's own handler would hold Ctrl-C back until the command has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    # With any other value the command would start itself again, and so leave the virtual environment.
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    return _core.command(["spindmft", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
