"""What a run will need later, for a thread to load while another decodes or surveys."""

import numpy as np

from ...vision.preprocess.ranks import ranked


def load_ahead() -> None:
    """numba's machinery, which the survey would wait for, and what the report needs."""
    ranked(np.zeros((1, 1, 1), np.float32), [0])

    import matplotlib.backends.backend_svg  # noqa: F401
    import pyarrow.parquet  # noqa: F401

    from ..report import recording  # noqa: F401
    from ..report.page import load_pages

    load_pages()
