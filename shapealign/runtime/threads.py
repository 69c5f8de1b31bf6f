"""Keep numerical libraries to one thread, where processes share the cores or matrices are small."""

import os
import sys
from contextlib import AbstractContextManager, nullcontext

from threadpoolctl import threadpool_limits

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

_limited = False


def use_one_thread() -> None:
    """Limit this process and its forks to one thread for good. It costs nothing if NumPy is not yet imported."""
    global _limited
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, "1"))
    if "numpy" in sys.modules:
        one_thread()
    _limited = True


def one_thread() -> AbstractContextManager[object]:
    """Limit numerical libraries to one thread for the length of a `with` block."""
    return nullcontext() if _limited else threadpool_limits(1)
