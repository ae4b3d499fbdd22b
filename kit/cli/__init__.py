"""The `tasuki` command. It has no rules of its own: it asks `kit.node`, and prints."""

import gc
import importlib
import os
import sys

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
