"""A recording's departures and sites while corrections are applied to them, one after another."""

import copy
import hashlib
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...calibration import Region, Settings
from ...vision.events import Events
from ..statistics.cavities import offsets_px
from .file import REMARKS, Correction, Moment, Place

SOURCES = ("found", "edited", "added")
FOUND, EDITED, ADDED = range(len(SOURCES))
NO_TRACK = -1
# Diameters within this ratio can be two measurements of one bubble, and not a bubble and its glint.
SAME_SIZE = 2.0
FOOTAGE_DIGITS = 12
UNFINISHED = "Counted by hand, and the count is not marked complete. Finish it in boilscope review."
OTHER_FOOTAGE = "it was made on other footage"


class NoFit(Exception):
    """Why a correction cannot be applied to this result."""


class Found:
    """What the analysis found, with the look-ups that corrections need. It never changes."""

    def __init__(
        self, events: Events, settings: Settings, numbers: np.ndarray, content: str
    ) -> None:
        self.events = events
        self.settings = settings
        self.numbers = numbers
        """Each analysed frame's number in the whole recording."""
        self.footage = content[:FOOTAGE_DIGITS]
        self.cycle = float(events.departures.groupby("site")["frame"].diff().astype(float).median())
        frames = events.bubbles["frame"].to_numpy(int)
        self._by_frame = np.argsort(frames, kind="stable")
        self._frames = numbers[frames[self._by_frame]]

    def has(self, frame: int) -> bool:
        """Whether a frame of the whole recording was analysed."""
        return frame in self.numbers[np.searchsorted(self.numbers, frame) :][:1]

    def rows_in(self, first: int, last: int | None = None) -> np.ndarray:
        """The rows of ``events.bubbles`` in a frame of the whole recording, or a span of them."""
        stop = (first if last is None else last) + 1
        return self._by_frame[slice(*np.searchsorted(self._frames, [first, stop]))]

    @cached_property
    def origins(self) -> pd.DataFrame:
        """By track, where a bubble was first seen on its site."""
        bubbles = self.events.bubbles
        held = bubbles.loc[bubbles["attached"].astype(bool), ["frame", "track", "x_px", "y_px"]]
        first = held.sort_values("frame", kind="stable").drop_duplicates("track")
        return first.set_index("track")[["x_px", "y_px"]].astype(float)

    def track_at(self, bubble: Moment) -> int:
        """The track whose outline is this bubble's, if it has one."""
        there = self.events.bubbles.iloc[self.rows_in(bubble.frame)]
        x, y, size = there[["x_px", "y_px", "diameter_px"]].to_numpy(float).T
        apart = np.hypot(x - bubble.x_px, y - bubble.y_px)
        same = np.flatnonzero((apart < size / 2) & _alike(size, bubble.diameter_px))
        return int(there["track"].iloc[same[apart[same].argmin()]]) if len(same) else NO_TRACK

    def apart(self, places: ArrayLike, others: ArrayLike) -> np.ndarray:
        """The distance on the wall from each row (x, y) to each of the others."""
        sites = pd.DataFrame(np.reshape(others, (-1, 2)), columns=["x_px", "y_px"])
        return offsets_px(np.reshape(places, (-1, 2)), sites, self.events)

    def watched(self, *places: Place) -> bool:
        """Whether any of these places lies in what was analysed."""
        x, y = np.transpose([(place.x_px, place.y_px) for place in places])
        whole = (0, 0, *self.events.background.shape[::-1])
        box = Region("rectangle", self.settings.roi or whole)
        return bool((box.contains(x, y) & (self.settings.region or box).contains(x, y)).any())


class Draft:
    """The result so far. Frames here are those of the whole recording.

    Attributes
    ----------
    rows
        The departures, column by column. A row that is not ``kept`` has been rejected.
    sites
        The place of each site, by number. A site keeps its number through the corrections.
    unfit
        Why each correction that could not be applied does not fit, by its id.
    """

    def __init__(self, found: Found) -> None:
        self.found = found
        departures, sites = found.events.departures, found.events.sites
        self.rows = {name: departures[name].to_numpy(copy=True) for name in departures}
        for name in ("x_px", "y_px", "diameter_px", "volume_px3", "birth_frame"):
            self.rows[name] = self.rows[name].astype(float)
        self.rows |= {name: self.rows[name].astype(int) for name in ("track", "site")}
        self.rows["frame"] = found.numbers[self.rows["frame"].astype(int)]
        self.rows["source"] = np.full(len(departures), FOUND)
        self.rows["kept"] = np.ones(len(departures), bool)
        places = sites[["x_px", "y_px"]].to_numpy(float)
        self.sites = dict(zip(map(int, sites["site"]), places, strict=True))
        self.applied: list[Correction] = []
        self.unfit: dict[str, str] = {}
        self.complete = False
        self.automatic = self.digest()
        self._next_site = max(self.sites, default=-1) + 1

    def copy(self) -> "Draft":
        """A draft that can go on without changing this one."""
        twin = copy.copy(self)
        twin.rows = {name: column.copy() for name, column in self.rows.items()}
        twin.sites, twin.unfit = dict(self.sites), dict(self.unfit)
        twin.applied = list(self.applied)
        return twin

    def apply(self, correction: Correction) -> None:
        """Carry out a correction wholly, or note why it does not fit."""
        self.applied.append(correction)
        try:
            if correction.action != "accept":
                if correction.footage not in ("", self.found.footage):
                    raise NoFit(OTHER_FOOTAGE)
                getattr(self, f"_{correction.action}")(correction)
        except NoFit as reason:
            self.unfit[correction.id] = str(reason)

    @property
    def changes(self) -> list[Correction]:
        """The corrections that have changed the result."""
        return [c for c in self.applied if c.action not in REMARKS and c.id not in self.unfit]

    @property
    def cleared(self) -> bool:
        """Whether the user has thrown out all that was found, to count by hand."""
        return any(each.action == "clear" for each in self.changes)

    def digest(self) -> str:
        """Stands for when and where the departures are."""
        places = np.rint([self.rows[name][self.rows["kept"]] for name in ("frame", "x_px", "y_px")])
        ordered = places[:, np.lexsort(places)].astype("<i8")
        return hashlib.sha256(ordered.tobytes()).hexdigest()[:16]

    def table(self) -> pd.DataFrame:
        """The departures in order of time. ``source`` is a position in `SOURCES`."""
        kept = np.flatnonzero(self.rows["kept"])
        order = kept[np.argsort(self.rows["frame"][kept], kind="stable")]
        return pd.DataFrame({name: row[order] for name, row in self.rows.items() if name != "kept"})

    def events(self) -> Events:
        """The events with the corrected departures, sites and doubts. Outlines stay as found."""
        events = self.found.events
        if self.complete:
            events = replace(events, doubts=[], doubted=[])
        if not self.changes:
            return events
        departures = self.table()
        departures["frame"] = np.searchsorted(self.found.numbers, departures["frame"])
        by_hand = (departures["source"] == ADDED).all()
        departures["source"] = pd.Categorical.from_codes(departures["source"], SOURCES)
        used = sorted(self.used_sites())
        places = np.reshape([self.sites[site] for site in used], (-1, 2))
        sites = pd.DataFrame(places, columns=["x_px", "y_px"])
        sites.insert(0, "site", np.array(used, int))
        if by_hand and not self.complete:
            events = replace(events, doubts=[UNFINISHED], doubted=[])
        return replace(events, departures=departures, sites=sites)

    def used_sites(self) -> list[int]:
        """The sites that still have a departure."""
        return np.unique(self.rows["site"][self.rows["kept"]]).tolist()

    def separation(self, bubble: Moment) -> np.ndarray:
        """How far each departure is from this one, where 1 is as far as the same one can be."""
        rows = self.rows
        in_time = np.abs(rows["frame"] - bubble.frame) / bubble.within_frames
        in_place = np.hypot(rows["x_px"] - bubble.x_px, rows["y_px"] - bubble.y_px)
        return np.where(rows["kept"], np.maximum(in_time, in_place / bubble.within_px), np.inf)

    def row_at(self, bubble: Moment, among: ArrayLike = True) -> int | None:
        """The row of the departure that is this one."""
        apart = np.where(among, self.separation(bubble), np.inf)
        near = np.flatnonzero(apart <= 1)
        if len(near) < 2:
            return int(near[0]) if len(near) else None
        # Two outlines of one bubble can share a centre.
        misfit = np.abs(self.rows["diameter_px"][near] - (bubble.diameter_px or np.nan))
        return int(near[np.lexsort((misfit, apart[near]))[0]])

    def origins(self, rows: np.ndarray) -> np.ndarray:
        """Where the bubbles of these rows grew; failing that, where they left."""
        grew = self.found.origins.reindex(self.rows["track"][rows]).to_numpy()
        left = np.column_stack([self.rows["x_px"][rows], self.rows["y_px"][rows]])
        return np.where(np.isnan(grew), left, grew)

    def rows_of(self, site: int) -> np.ndarray:
        """The rows of a site's departures."""
        return np.flatnonzero(self.rows["kept"] & (self.rows["site"] == site))

    def _reject(self, correction: Correction) -> None:
        bubble = correction.departure
        assert bubble
        self.rows["kept"][
            self._row(bubble, _alike(self.rows["diameter_px"], bubble.diameter_px))
        ] = 0

    def _add(self, correction: Correction) -> None:
        bubble, site = correction.to, correction.site
        assert bubble and site
        self._check_analysed(bubble, site)
        self._supersede(bubble)
        self._append(bubble, self._site(site, create=True))

    def _move(self, correction: Correction) -> None:
        old, new, site = correction.departure, correction.to, correction.site
        assert old and new and site
        self._check_analysed(new, site)
        row = self.row_at(old)
        if row is None and correction.was_added:
            raise NoFit("the departure that it changes is no longer added")
        if row is None:
            # The user has seen a departure here, whether or not this analysis has.
            row = self.row_at(new)
        if row is None:
            self._append(new, self._site(site, create=True))
            return
        self._edit(row)
        self._supersede(new)
        rows, size = self.rows, new.diameter_px or np.nan
        volume = rows["volume_px3"][row] * (size / rows["diameter_px"][row]) ** 3
        rows["volume_px3"][row] = _sphere(size) if np.isnan(volume) else volume
        rows["frame"][row], rows["diameter_px"][row] = new.frame, size
        rows["x_px"][row], rows["y_px"][row] = new.x_px, new.y_px
        if rows["birth_frame"][row] >= np.searchsorted(self.found.numbers, new.frame):
            rows["birth_frame"][row] = np.nan

    _resize = _move

    def _give(self, correction: Correction) -> None:
        assert correction.departure and correction.site
        row = self._row(correction.departure)
        self.rows["site"][row] = self._site(correction.site, create=True)
        self._edit(row)

    def _merge(self, correction: Correction) -> None:
        assert correction.site and correction.other_site
        leaving, staying = self._site(correction.site), self._site(correction.other_site)
        if leaving == staying:
            raise NoFit("the two are one site already")
        moved = self.rows_of(leaving)
        share = len(moved) / max(len(moved) + len(self.rows_of(staying)), 1)
        self.sites[staying] = share * self.sites.pop(leaving) + (1 - share) * self.sites[staying]
        self.rows["site"][moved] = staying
        self._edit(moved)

    def _split(self, correction: Correction) -> None:
        assert correction.site and correction.halves
        site = self._site(correction.site)
        rows, halves = self.rows_of(site), np.array([(h.x_px, h.y_px) for h in correction.halves])
        second = self.found.apart(self.origins(rows), halves).argmin(axis=1) == 1
        if second.all() or not second.any():
            raise NoFit("the site's departures all lie on one side")
        self.sites[site] = halves[0]
        self.rows["site"][rows[second]] = self._new_site(halves[1])
        self._edit(rows[second])

    def _exclude(self, correction: Correction) -> None:
        assert correction.site
        site = self._site(correction.site)
        self.rows["kept"][self.rows_of(site)] = False
        del self.sites[site]

    def _clear(self, correction: Correction) -> None:
        self.rows["kept"] &= self.rows["source"] == ADDED
        self.sites = {site: self.sites[site] for site in self.used_sites()}
        self._next_site = max(self.sites, default=-1) + 1

    def _complete(self, correction: Correction) -> None:
        if correction.result != self.digest():
            raise NoFit("the departures are no longer those that were checked")
        self.complete = True

    def _check_analysed(self, bubble: Moment, site: Place) -> None:
        if not self.found.has(bubble.frame):
            raise NoFit("its frame is not among those analysed")
        if not self.found.watched(bubble, site):
            raise NoFit("it lies outside the region analysed")

    def _row(self, bubble: Moment, among: ArrayLike = True) -> int:
        row = self.row_at(bubble, among)
        if row is None:
            raise NoFit("the result has no such departure")
        return row

    def _site(self, place: Place, *, create: bool = False) -> int:
        point = np.array([place.x_px, place.y_px])
        apart = self.found.apart(point, list(self.sites.values()))[0]
        if apart.min(initial=np.inf) <= place.within_px:
            return list(self.sites)[apart.argmin()]
        if not create:
            raise NoFit("the result has no such site")
        return self._new_site(point)

    def _new_site(self, point: np.ndarray) -> int:
        self.sites[self._next_site] = point
        self._next_site += 1
        return self._next_site - 1

    def _supersede(self, bubble: Moment) -> None:
        """A later analysis may find what the user had to put in. It must not count twice."""
        next_cycle = np.abs(self.rows["frame"] - bubble.frame) > self.found.cycle / 2
        row = self.row_at(bubble, (self.rows["source"] == FOUND) & ~next_cycle)
        if row is not None:
            self.rows["kept"][row] = False

    def _edit(self, rows: np.ndarray | int) -> None:
        source = self.rows["source"]
        source[rows] = np.where(source[rows] == ADDED, ADDED, EDITED)

    def _append(self, bubble: Moment, site: int) -> None:
        track, size = self.found.track_at(bubble), bubble.diameter_px or np.nan
        taken = (self.rows["track"][self.rows["kept"]] == track).any()
        values = {
            "frame": bubble.frame,
            "track": NO_TRACK if taken else track,
            "site": site,
            "x_px": bubble.x_px,
            "y_px": bubble.y_px,
            "diameter_px": size,
            "volume_px3": _sphere(size),
            "source": ADDED,
            "kept": True,
        }
        for name, column in self.rows.items():
            unknown = False if name == "coalesced" or column.dtype == bool else np.nan
            self.rows[name] = np.append(column, values.get(name, unknown))


def _alike(diameters: np.ndarray, diameter: float | None) -> np.ndarray:
    """A diameter that is not known is like any."""
    ratio = diameters / (diameter or np.nan)
    return ~((ratio > SAME_SIZE) | (ratio < 1 / SAME_SIZE))


def _sphere(diameter: float) -> float:
    return np.pi / 6 * diameter**3
