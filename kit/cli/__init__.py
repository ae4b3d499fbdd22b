"""The `tasuki` command. It has no rules of its own: it asks `kit.node`, and prints."""

import gc
import importlib
import os
import sys
from types import TracebackType


def _end_quietly_on_ctrl_c(
    kind: type[BaseException], error: BaseException, trace: TracebackType | None
) -> None:
    """The imports take seconds on a small machine, and `main` is not yet there to catch it."""
    if not isinstance(error, KeyboardInterrupt):
        sys.__excepthook__(kind, error, trace)


sys.excepthook = _end_quietly_on_ctrl_c

# At Python's own pace, a fifth of each start goes on searching fresh modules for garbage.
gc.set_threshold(20_000)

# We multiply no large matrices, and each idle thread of numpy's costs time and memory.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# sqlite-utils imports numpy if it can, to store types that we never give it. Every command would
# wait for that, so numpy is hidden from it.
if "numpy" not in sys.modules:
    sys.modules["numpy"] = None  # type: ignore[assignment]
    try:
        importlib.import_module("sqlite_utils")
    finally:
        del sys.modules["numpy"]
