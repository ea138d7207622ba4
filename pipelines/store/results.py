"""What an analysis gives: the tables of each recording, and of all of them together."""

from collections import Counter
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ...calibration import InputError, Settings
from ...vision.events import Events
from ...vision.shelf import Shelf
from ..statistics.dataset import with_groups
from ..statistics.sizes import measure_crowd
from .record import Record, summarise

# These are stored as CSV. The table of bubbles is too large for that.
SMALL_TABLES = ("departures", "sites", "coverage", "pairs", "cavities", "tracks", "sizes")
# What a table has when no recording gave one.
_DEPARTURE_COLUMNS = (
    "frame time_s site track x_px y_px diameter_m volume_m3 growth_time_s waiting_time_s coalesced"
    " source"
)
_SITE_COLUMNS = "site x_px y_px departures active frequency_hz diameter_m"


class RecordingResult:
    """One recording's result. A failed one has no tables or events: asking raises `InputError`.

    Attributes
    ----------
    name
        Its name in the ``recording`` column.
    path
        The input, for `open_recording`.
    folder
        Where its files are, or None if the result was not stored.
    summary
        Its row of the summary table, less the conditions.
    conditions
        Its conditions in SI, and the conditions table's own columns.
    sources
        Where each setting and condition came from.
    review
        Empty unless the user has corrected or spot-checked it. Then it holds the ``automatic``
        summary, the ``unfit`` corrections, whether the count is ``complete``, and the
        ``spot_check``.
    """

    def __init__(self, record: Record, folder: Path | None, load: Callable[..., Any]) -> None:
        self._record = record
        self._load = load
        self.name = record.recording
        self.path = Path(record.path)
        self.folder = folder
        self.summary = record.row
        self.conditions = dict(record.conditions)
        self.sources = dict(record.sources)
        self.review = dict(record.review)

    @property
    def failed(self) -> bool:
        """Whether the analysis gave no tables. ``summary["note"]`` says why."""
        return self._record.failed

    @cached_property
    def settings(self) -> Settings:
        """The settings that were used."""
        return Settings(**self._record.settings)

    @cached_property
    def departures(self) -> pd.DataFrame:
        """One row a departure."""
        return self._part("departures")

    @cached_property
    def sites(self) -> pd.DataFrame:
        """One row a site."""
        return self._part("sites")

    @cached_property
    def pairs(self) -> pd.DataFrame:
        """One row a pair of neighbouring sites: their spacing, merging and phase locking."""
        return self._part("pairs")

    @cached_property
    def cavities(self) -> pd.DataFrame | None:
        """One row an artificial cavity, or None if the settings list none."""
        return self._part("cavities")

    @cached_property
    def sizes(self) -> pd.DataFrame:
        """One row a size class of the bubbles in view, with their share and speed."""
        if (table := self._part("sizes")) is not None:
            return table
        scale, times = self.settings.scale_m_per_px or 0.0, self.coverage["time_s"].to_numpy()
        return measure_crowd(self.events, self.settings, scale, times).sizes

    # These four are large, so a stored result reads them anew each time instead of keeping them.

    @property
    def tracks(self) -> pd.DataFrame:
        """One row a track: its first and last frame, and how it ended."""
        return self._part("tracks")

    @property
    def bubbles(self) -> pd.DataFrame:
        """One row a bubble a frame."""
        table = self._part("bubbles")
        return table if isinstance(table, pd.DataFrame) else pd.concat(table, ignore_index=True)

    @property
    def coverage(self) -> pd.DataFrame:
        """One row a frame: the share of the wall under vapour."""
        return self._part("coverage")

    @property
    def events(self) -> Events:
        """What was found, in pixels and frames."""
        return self._part("events")

    def _loaded(self, shelf: Shelf) -> "RecordingResult":
        """A copy for another process, which need not see the result folder, to make a report of."""
        parts = {name: self._part(name) for name in SMALL_TABLES}
        parts["events"] = self._load("events", shelf=shelf)
        return RecordingResult(self._record, self.folder, parts.__getitem__)

    def _part(self, name: str) -> Any:
        if self.failed:
            raise InputError(f"{self.name} has no {name}, as it failed: {self.summary['note']}")
        return self._load(name)

    def __repr__(self) -> str:
        return f"<RecordingResult {self.name}: {self.summary['status']}>"


class Result:
    """The results of one recording or many. Each table starts with a ``recording`` column.

    Attributes
    ----------
    departures, sites
        One row a departure, and one a site.
    recordings
        Each recording's `RecordingResult`, by name.
    folder
        The result folder, or None if nothing was written.
    """

    def __init__(self, recordings: Iterable[RecordingResult], folder: Path | None) -> None:
        self.recordings = {r.name: r for r in sorted(recordings, key=lambda r: r.name)}
        self.folder = folder

    @cached_property
    def departures(self) -> pd.DataFrame:
        """One row a departure."""
        return self._joined("departures", _DEPARTURE_COLUMNS)

    @cached_property
    def sites(self) -> pd.DataFrame:
        """One row a site."""
        return self._joined("sites", _SITE_COLUMNS)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """One row a recording, with its conditions and dimensionless groups."""
        return with_groups(summarise(r._record for r in self.recordings.values()))

    def _settled(self) -> "Result":
        """With the joined tables read, so that a later run on the folder cannot change them."""
        _ = self.departures, self.sites
        return self

    def _joined(self, table: str, columns: str) -> pd.DataFrame:
        parts = {name: getattr(r, table) for name, r in self.recordings.items() if not r.failed}
        # An empty table has no say in the types of the columns.
        parts = {name: part for name, part in parts.items() if len(part)} or parts
        if not parts:
            return pd.DataFrame(columns=["recording", *columns.split()])
        joined = pd.concat(parts.values(), ignore_index=True)
        names = [name for name, part in parts.items() for _ in range(len(part))]
        joined.insert(0, "recording", pd.Series(names, dtype=str))
        return joined

    def __repr__(self) -> str:
        statuses = Counter(r.summary["status"] for r in self.recordings.values())
        counts = ", ".join(f"{n} {status}" for status, n in statuses.most_common())
        return f"<Result: {counts or 'no recordings'}; {len(self.departures)} departures>"
