"""The version of this package, and when this process loaded it."""

import time

__version__ = "1.2.0"

IMPORTED_NS = time.time_ns()  # a source file that is newer than this may not be the code that is running
