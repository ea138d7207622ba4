"""What the analysis of a recording takes and gives, in pixels and frames."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .shelf import Shelved
from .stretches import cut_stretches

RAYS = 24  # a multiple of four, so that turning the picture only reorders them
RAY_UNIT = 1 / 200
_ANGLES = np.arange(RAYS) * 2 * np.pi / RAYS
RAY_DIRECTIONS = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Frames(Protocol):
    """A recording, a 3-D array or a list of grey frames."""

    def __len__(self) -> int: ...

    def __getitem__(self, index: int, /) -> np.ndarray: ...


@dataclass
class Events:
    """The bubbles and departures of one recording.

    Frames count from the first frame analysed. Positions are in the whole picture, with the centre
    of the top left pixel at (0, 0).

    Attributes
    ----------
    bubbles
        One row a bubble a frame: ``frame``, ``track``, ``x_px``, ``y_px``, ``diameter_px``,
        ``attached`` (still on its site) and ``cut`` (by the edge of the picture or region).
    departures
        One row a departure, by frame: ``frame``, ``track``, ``site``, ``x_px``, ``y_px``,
        ``diameter_px``, ``volume_px3`` (both NaN for a cut bubble), ``birth_frame`` (NaN when the
        birth was not seen) and ``coalesced``. A top view adds ``sliding_speed_px`` (a frame).
    sites
        ``site`` (from 0), ``x_px`` and ``y_px`` of each place that a bubble departed from.
    coverage
        For each frame, the share of the wall (side view) or region (top view) under vapour.
    background
        The picture without bubbles, as float32 in the recording's grey levels.
    doubts
        Why the numbers cannot be trusted, each with its remedy. Empty when they can.
    checks
        The figures behind the doubts, by name.
    edge_error_px
        Standard uncertainty of a diameter that averaging does not remove: where in the blurred rim
        the true outline lies.
    wall
        Side view: the two ends ``(x, y)`` of the wall's line.
    region_area_px2
        Top view: the area in which sites were counted.
    rays
        For each row of ``bubbles``, the distance from its centre to its visible outline along
        `RAY_DIRECTIONS`, as 8-bit multiples of `RAY_UNIT` diameters. None for circles.
    merges
        One row each time a bubble joins another for good: ``frame``, its ``track``, and the track
        that it went ``into``.
    tracks
        One row a track: ``track``, ``first_frame``, ``last_frame`` and its ``outcome``, one of
        `departures.outcomes.OUTCOMES`. None in a result stored without them.
    segmenter
        The one that gave the outlines.
    doubted
        For each doubt, those of "diameter frequency site_density" that it touches. If empty, all.
    series
        Further measures, one row a frame.
    """

    bubbles: pd.DataFrame
    departures: pd.DataFrame
    sites: pd.DataFrame
    coverage: np.ndarray
    background: np.ndarray
    doubts: list[str] = field(default_factory=list)
    checks: dict[str, float] = field(default_factory=dict)
    edge_error_px: float = 0.0
    wall: tuple[tuple[float, float], tuple[float, float]] | None = None
    region_area_px2: float | None = None
    rays: np.ndarray | None = None
    merges: pd.DataFrame = field(
        default_factory=lambda: pd.DataFrame(columns=["frame", "track", "into"], dtype=int)
    )
    tracks: pd.DataFrame | None = None
    segmenter: str = "contrast"
    doubted: list[str] = field(default_factory=list)
    series: pd.DataFrame | None = None

    def outlines(self, rows: ArrayLike) -> np.ndarray:
        """The outlines of these rows of ``bubbles``, as ``[row, point, (x, y)]``."""
        rows = np.asarray(rows, int)
        chosen = self.bubbles.iloc[rows][["x_px", "y_px", "diameter_px"]].to_numpy(float)
        lengths = np.full((1, RAYS), 0.5) if self.rays is None else self.rays[rows] * RAY_UNIT
        return chosen[:, None, :2] + (lengths * chosen[:, 2:])[..., None] * RAY_DIRECTIONS

    def _bubbles_by_stretch(self) -> Iterator[pd.DataFrame]:
        """``bubbles``, one stretch at a time. Work on all rows goes by this, in bounded memory."""
        return (self.bubbles.iloc[rows] for rows in self._rows_by_stretch())

    def _rays_by_stretch(self) -> Iterator[np.ndarray]:
        return (
            iter(()) if self.rays is None else map(self.rays.__getitem__, self._rows_by_stretch())
        )

    def _rows_by_stretch(self) -> list[Any]:
        seams = [each.start for each in cut_stretches(len(self.coverage))[1:]]
        frame = self.bubbles["frame"]
        if not seams or frame.is_monotonic_increasing:
            ends = [0, *frame.searchsorted(seams), len(frame)]
            return [slice(*ends[k : k + 2]) for k in range(len(ends) - 1)]
        order = np.argsort(frame.to_numpy(), kind="stable")
        return np.split(order, np.searchsorted(frame.to_numpy()[order], seams))

    def _of_tracks(self, tracks: ArrayLike) -> pd.DataFrame:
        """The rows of ``bubbles`` that have these tracks."""
        wanted = np.unique(tracks)
        return pd.concat(rows[rows["track"].isin(wanted)] for rows in self._bubbles_by_stretch())

    def _in_frames(self, frames: Sequence[int]) -> "Events":
        """These events with the bubbles of some frames only."""
        rows = np.isin(self.bubbles["frame"].to_numpy(int), frames)
        return self._with(self.bubbles[rows], None if self.rays is None else self.rays[rows])

    def _with(self, bubbles: pd.DataFrame, rays: np.ndarray | None) -> "Events":
        kept = {each.name: getattr(self, each.name) for each in fields(Events)}
        return replace(Events(**kept), bubbles=bubbles, rays=rays)


@dataclass
class ShelvedEvents(Events):
    """A long recording's events, whose bubbles and rays wait on disk by stretch.

    ``bubbles`` and ``rays`` hold only the first row. These never reach a user: see `whole`.
    """

    shelved_bubbles: Sequence[Shelved[pd.DataFrame]] = ()
    shelved_rays: Sequence[Shelved[np.ndarray]] = ()

    @classmethod
    def of(
        cls,
        bubbles: Sequence[Shelved[pd.DataFrame]],
        rays: Sequence[Shelved[np.ndarray]],
        **rest: Any,
    ) -> "ShelvedEvents":
        """With no ``rays``, the bubbles are circles."""
        first = next((k for k, each in enumerate(bubbles) if len(each())), 0)
        sample = {
            "bubbles": bubbles[first]()[:1].copy(),
            "rays": rays[first]()[:1].copy() if rays else None,
        }
        return cls(**sample, **rest, shelved_bubbles=bubbles, shelved_rays=rays)

    def whole(self) -> Events:
        """With all rows in memory."""
        return self._joined(range(len(self.shelved_bubbles)))

    def _bubbles_by_stretch(self) -> Iterator[pd.DataFrame]:
        return (each() for each in self.shelved_bubbles)

    def _rays_by_stretch(self) -> Iterator[np.ndarray]:
        return (each() for each in self.shelved_rays)

    def _in_frames(self, frames: Sequence[int]) -> Events:
        ends = [each.stop for each in cut_stretches(len(self.coverage))[:-1]]
        wanted = np.unique(np.searchsorted(ends, frames if len(frames) else [0], "right"))
        return self._joined(wanted.tolist())._in_frames(frames)

    def _joined(self, stretches: Sequence[int]) -> Events:
        bubbles = pd.concat([self.shelved_bubbles[k]() for k in stretches], ignore_index=True)
        rays = [self.shelved_rays[k]() for k in stretches if self.shelved_rays]
        return self._with(bubbles, np.concatenate(rays) if rays else None)
