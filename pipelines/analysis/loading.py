"""The waits that are no work on the frames: loading libraries, and compiling after an install."""

from contextlib import AbstractContextManager

import numpy as np
from numba.core import event

from ...vision.preprocess.ranks import ranked
from ..parallel.progress import ProgressBar

COMPILING = "Analysing (a first run compiles too)"


def load_ahead() -> None:
    """For one thread to load what is needed later, while another decodes or surveys."""
    ranked(np.zeros((1, 1, 1), np.float32), [0])  # numba sets itself up at the first loop

    import matplotlib.backends.backend_svg  # noqa: F401
    import pyarrow.parquet  # noqa: F401

    from ..report import recording  # noqa: F401
    from ..report.page import load_pages

    load_pages()


def explaining_the_wait(bar: ProgressBar) -> AbstractContextManager[object]:
    """Within this block, the bar says so if this process has to compile a loop."""

    class Listener(event.Listener):
        def on_start(self, compiling: event.Event) -> None:
            bar.retitle(COMPILING)

        def on_end(self, compiling: event.Event) -> None:
            """The title stays, since the next loop follows at once."""

    return event.install_listener("numba:compile", Listener())
