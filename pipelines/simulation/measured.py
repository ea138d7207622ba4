"""The sites of an analysed recording, as the sites of a plate."""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ..store.folder import read_results
from ..store.ledger import LEDGER
from ..store.results import RecordingResult, Result

Measured = str | os.PathLike[str] | Result | RecordingResult


def one_recording(measured: Measured) -> RecordingResult:
    """The recording meant by its folder, or by a result or result folder that holds no other."""
    if isinstance(measured, RecordingResult):
        return measured
    if not isinstance(measured, Result):
        folder = Path(measured).expanduser().resolve()
        roots = [each for each in (folder, *folder.parents) if (each / LEDGER).is_file()]
        measured = read_results(roots[0] if roots and folder.is_dir() else folder)
        for recording in measured.recordings.values():
            if recording.folder == folder:
                return recording
    if len(measured.recordings) != 1:
        raise InputError(
            f"{measured.folder or 'The result'} holds {len(measured.recordings)} recordings. "
            "Give the folder that `boilscope analyze` wrote for one of them."
        )
    return next(iter(measured.recordings.values()))


def measured_sites(recording: RecordingResult) -> pd.DataFrame:
    """The active sites by number: place about their middle, diameter, and the measured times."""
    sites = recording.sites[recording.sites["active"]].set_index("site")
    if sites["diameter_m"].isna().all():
        raise InputError(
            f"{recording.name} has no active site with a measured diameter, so there is nothing to "
            "simulate. Choose another recording."
        )
    places = sites[["x_px", "y_px"]].to_numpy(float) * (recording.settings.scale_m_per_px or np.nan)
    if recording.settings.view == "side":  # it has no depth, and its wall may be tilted or upright
        first = places[places[:, np.ptp(places, axis=0).argmax()].argmin()]
        places = np.outer(np.hypot(*(places - first).T), [1, 0])
    places -= (places.min(axis=0) + places.max(axis=0)) / 2
    return pd.DataFrame(places, sites.index, ["x_m", "y_m"]).assign(
        # A site whose bubbles were all cut by the picture's edge still cools its neighbours.
        departure_diameter_m=sites["diameter_m"].fillna(sites["diameter_m"].mean()),
        measured_period_s=1 / sites["frequency_hz"],
        measured_growth_time_s=sites["growth_time_s"],
        measured_waiting_time_s=sites["waiting_time_s"],
    )
