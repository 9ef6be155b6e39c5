"""Run the biadmm command as `python -m pybiadmm`."""

import sys

from ._cli.main import command

if __name__ == "__main__":
    sys.exit(command())
