"""Run as a script, with the path of the toolkit's library as its argument."""

import os
import sys
from importlib import import_module

if __name__ == "__main__":
    sys.path.append(os.path.dirname(os.path.dirname(__file__)))  # noqa: PTH120 (starts faster)
    import_module("worker.server").serve(sys.argv[1])
