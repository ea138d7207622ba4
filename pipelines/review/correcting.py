"""One stored recording under review: what the page shows of it, and what the user does to it."""

import secrets
import threading
from collections import deque
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...calibration import InputError, Settings
from ..corrections.draft import FOUND, OTHER_FOOTAGE, Draft, Found
from ..corrections.file import FILE, Corrections, editing, read_corrections
from ..corrections.spot_check import applies, draw_sample, open_questions, verdict
from ..report.marks import guide_marks
from ..store.folder import Store
from ..store.ledger import digest
from ..store.parts import EVENTS, derive_tracks, load
from ..store.record import Record
from .anchoring import CHANGED, Request, anchor, now
from .doubtful import find_doubtful, lost_ends
from .live import LiveSummary

TRAIL_FRAMES = 25
KEPT_DRAFTS = 12  # so many steps are undone without starting again from the automatic result
MOST_LISTED = 100  # of the corrections that fit; all that do not are listed


def measurement_key(record: Record) -> str:
    """Changes when the recording is analysed anew, and not when corrections are brought in."""
    return digest(repr((record.files.get(EVENTS), record.settings)).encode())[:16]


def revision_of(folder: Path, record: Record) -> str:
    """Changes with anything that the page shows of a recording."""
    content = (folder / FILE).read_bytes() if (folder / FILE).exists() else b""
    return f"{measurement_key(record)}-{digest(content)[:16]}"


class Review:
    """Corrections are read from their file at each step, so several tabs and servers agree."""

    def __init__(self, store: Store, place: str, record: Record) -> None:
        self.folder, self.record = store.root / place, record
        self.key = measurement_key(record)
        self.settings = Settings(**record.settings)
        events = store.events(place, record.pixel_key)
        if events is None:
            raise InputError(f"{record.recording} is being analysed anew. Try again in a moment.")
        timeline = load(self.folder, "coverage")
        content = record.fingerprint.get("content", "")
        self.found = Found(events, self.settings, timeline["frame"].to_numpy(), content)
        self._summary = LiveSummary(self.found, timeline["time_s"].to_numpy())
        self._automatic = Draft(self.found)
        self._drafts: deque[Draft] = deque(maxlen=KEPT_DRAFTS)
        self._shown: tuple[Draft, dict[str, Any]] | None = None
        self._lock = threading.RLock()

    def describe(self) -> dict[str, Any]:
        """What does not change with a correction."""
        guides = guide_marks(self.settings, self.found.events.wall)
        return {
            "key": self.key,
            "found": _departures(self._automatic, slice(None)),
            "first": int(self.found.numbers[0]),
            "last": int(self.found.numbers[-1]),
            "scale": self.settings.scale_m_per_px,
            "fps": self.settings.fps,
            "view": self.settings.view,
            "guides": [[kind, points.round(1).tolist()] for kind, points in guides],
            "automatic": self.record.review.get("automatic", self.record.summary),
        }

    def state(self) -> dict[str, Any]:
        """The corrected result, the doubts, the corrections and the spot check."""
        with self._lock:
            revision, corrections = (
                revision_of(self.folder, self.record),
                read_corrections(self.folder),
            )
            draft = self._draft(corrections)
            if self._shown is None or self._shown[0] is not draft:
                self._shown = draft, self._show(draft)
            listed, check = _listed(corrections, draft), _check(corrections, draft)
            return self._shown[1] | {"revision": revision, "corrections": listed, "check": check}

    def bubbles(self, frame: int) -> list[dict[str, Any]]:
        """The outlines that were found in a frame, each with the way that it came."""
        events, rows = self.found.events, self.found.rows_in(frame)
        columns = ["track", "x_px", "y_px", "diameter_px", "attached", "cut"]
        values = [events.bubbles[name].to_numpy() for name in columns]
        earlier = self.found.rows_in(frame - TRAIL_FRAMES, frame)
        here = np.column_stack([each[rows] for each in values]).astype(float).round(2)
        past = np.column_stack([each[earlier] for each in values[:3]]).astype(float).round(1)
        return [
            {
                "track": int(track),
                "x": x,
                "y": y,
                "diameter": size,
                "kind": "cut off" if cut else "growing" if attached else "free",
                "outline": np.round(np.asarray(outline, float), 1).tolist(),
                "trail": past[past[:, 0] == track, 1:].tolist(),
            }
            for (track, x, y, size, attached, cut), outline in zip(
                np.nan_to_num(here).tolist(), events.outlines(rows), strict=True
            )
        ]

    def explain(self, track: int) -> dict[str, Any]:
        """How the analysis saw a track end."""
        from ...vision.departures.outcomes import OUTCOMES  # slow to import

        row = self._tracks[self._tracks["track"] == track]
        if row.empty:
            raise InputError(CHANGED)
        first, last, outcome = row[["first_frame", "last_frame", "outcome"]].iloc[0]
        why = OUTCOMES.get(outcome, "")
        return {"first": int(first), "last": int(last), "outcome": outcome, "why": why}

    def correct(self, request: Request) -> str:
        """Save a correction. Gives its id."""
        with self._lock, editing(self.folder) as corrections:
            correction = anchor(request, self._draft(corrections))
            corrections.corrections.append(correction)
            if reason := self._draft(corrections).unfit.get(correction.id):
                raise InputError(f"That cannot be done: {reason}.")
            return correction.id

    def undo(self, name: str, *, undone: bool) -> None:
        """Take back the correction with this id, or put it back."""
        with self._lock, editing(self.folder) as corrections:
            for correction in (each for each in corrections.corrections if each.id == name):
                correction.undone = undone

    def adopt(self) -> None:
        """Take the corrections that were made on other footage to hold for this."""
        with self._lock, editing(self.folder) as corrections:
            for correction in corrections.corrections:
                correction.footage = self.found.footage

    def start_check(self) -> None:
        """Draw a new random sample of the result as it stands."""
        with self._lock, editing(self.folder) as corrections:
            draft = self._draft(corrections)
            corrections.spot_checks.append(draw_sample(draft, secrets.randbits(32), now()))

    def answer(self, seed: int, position: int, answer: float | Literal["unsure"] | None) -> None:
        """Save an answer of the spot check with this seed. None takes one back."""
        with self._lock, editing(self.folder) as corrections:
            check = next((each for each in corrections.spot_checks if each.seed == seed), None)
            if check is None or not 0 <= position < len(check.questions):
                raise InputError(CHANGED)
            question = check.questions[position]
            fits: dict[str, Callable[[float], bool]] = {
                "departure": lambda value: value in (0, 1),
                "size": lambda value: value > 0,
            }
            whole = fits.get(question.kind, lambda value: value >= 0 and value == int(value))
            if isinstance(answer, int | float) and not whole(answer):
                raise InputError(f"{answer:g} is no answer to this question.")
            question.answer = answer

    def _draft(self, corrections: Corrections) -> Draft:
        standing = corrections.standing
        usable = (d for d in self._drafts if d.applied == standing[: len(d.applied)])
        draft = max(usable, key=lambda each: len(each.applied), default=self._automatic)
        if len(draft.applied) < len(standing):
            # A few steps short of the end are kept too, for the first undo.
            for stop in range(max(len(standing) - 3, len(draft.applied) + 1), len(standing) + 1):
                draft = draft.copy()
                for correction in standing[len(draft.applied) : stop]:
                    draft.apply(correction.model_copy())
                self._drafts.append(draft)
        return draft

    def _show(self, draft: Draft) -> dict[str, Any]:
        return _differences(draft, self._automatic) | {
            "summary": self._summary(draft),
            "complete": draft.complete,
            "cleared": draft.cleared,
            "sites": [[site, *draft.sites[site].round(1).tolist()] for site in draft.used_sites()],
            "outlines": [[c.to.frame, c.outline] for c in draft.changes if c.to and c.outline],
            "doubtful": find_doubtful(draft, self._lost),
        }

    @cached_property
    def _tracks(self) -> pd.DataFrame:
        tracks = self.found.events.tracks
        if tracks is None:
            return derive_tracks(self.found.events, self.found.numbers)
        ends = ("first_frame", "last_frame")
        return tracks.assign(**{end: self.found.numbers[tracks[end].to_numpy(int)] for end in ends})

    @cached_property
    def _lost(self) -> pd.DataFrame:
        return lost_ends(self.found, self._tracks)


def _departures(draft: Draft, rows: np.ndarray | slice) -> dict[str, list]:
    """Column by column, which is several times quicker to send. A cut bubble's diameter is 0."""
    columns = {name: draft.rows[name][rows] for name in ("frame", "site", "track", "source")}
    for name in ("x", "y", "diameter"):
        columns[name] = np.nan_to_num(draft.rows[f"{name}_px"][rows]).round(1)
    return {name: column.tolist() for name, column in columns.items()}


def _differences(draft: Draft, automatic: Draft) -> dict[str, Any]:
    """The found departures that are ``gone`` or changed, by position, and the user's ``own``."""
    kept, own = draft.rows["kept"], draft.rows["source"] != FOUND
    gone = np.flatnonzero((own | ~kept)[: len(automatic.rows["kept"])])
    return {"gone": gone.tolist(), "own": _departures(draft, np.flatnonzero(own & kept))}


def _listed(corrections: Corrections, draft: Draft) -> list[dict[str, Any]]:
    everything = corrections.corrections
    recent = {each.id for each in everything[-MOST_LISTED:]}
    return [
        {
            "id": each.id,
            "action": each.action,
            "text": str(each),
            "undone": each.undone,
            "unfit": draft.unfit.get(each.id),
            "other_footage": draft.unfit.get(each.id) == OTHER_FOOTAGE,
            "at": (at := each.to or each.departure or each.site) and at.model_dump(),
        }
        for each in everything
        if each.id in recent or each.id in draft.unfit
    ]


def _check(corrections: Corrections, draft: Draft) -> dict[str, Any]:
    state: dict[str, Any] = {"verdict": verdict(corrections.spot_checks, draft)}
    if corrections.spot_checks and applies(last := corrections.spot_checks[-1], draft):
        left = open_questions(last)
        # A sample cannot be finished on a result that has been mended since it was drawn.
        if not left or len(last.corrections) == len(draft.changes):
            state |= last.model_dump(include={"seed", "questions"}) | {"open": left}
    return state
