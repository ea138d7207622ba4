"""Worker processes that end with the run which started them.

They are loky's, which do not import the caller's script as the standard library's do.
"""

import importlib
import os
import signal
import threading
import time

import loky
import psutil

from .chunks import ONE_THREAD

# Seconds between a worker's checks that the run which started it is still alive.
ORPHAN_CHECK_S = 0.5
# Bytes by which a worker may grow before loky takes it for a leak, warns and restarts it. The
# libraries that a report loads already pass its default.
ROOM = {"LOKY_MAX_MEMORY_LEAK_SIZE": "2e9"}


def start_pool(count: int, preload: str = "") -> loky.ProcessPoolExecutor:
    """Processes of one thread each. They import the module ``preload`` before any work comes."""
    return loky.ProcessPoolExecutor(
        count, env=ONE_THREAD | ROOM, initializer=_serve, initargs=(os.getpid(), preload)
    )


def _serve(parent: int, preload: str = "") -> None:
    # Ctrl-C reaches every process of the terminal. The parent answers it for all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    if preload:
        importlib.import_module(preload)


def _end_with(parent: int) -> None:
    try:
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(ORPHAN_CHECK_S)
    finally:
        os._exit(1)
