"""A recording's settings as the page edits them: tried on a frame, saved, and analysed with."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...calibration import InputError, Rig, Settings, read_conditions, read_rig
from ...calibration.settings.resolve import Resolved, resolve_settings
from ...calibration.settings.rig import update_rig
from ..analysis.checks import check_fit, check_known
from .jobs import Job
from .workspace import Workspace

# The settings that the page edits, under their keys in a rig file. Any others are kept as they are.
EDITED = {
    "scale": "scale_m_per_px",
    "heater_area": "heater_area_m2",
    **{
        name: name
        for name in (
            *("fps", "scale_uncertainty", "view", "wall_side", "wall_row", "wall_column"),
            *("roi", "region", "masks", "frames", "segmenter", "bubble_size", "min_departures"),
        )
    },
}
_UNITS = {"scale": (1e6, "um"), "heater_area": (1e4, "cm2"), "scale_uncertainty": (100, "%")}
Texts = Mapping[str, str]


class SetUp:
    """The page holds each setting as the text that a flag takes, and empty if it is not given."""

    def __init__(self, workspace: Workspace, name: str) -> None:
        self._workspace = workspace
        self._entry = workspace.entry(name)
        self._film = workspace.film(name)
        record = self._entry.record
        self._name = record.found_as if record else name
        given = self._resolve(rig=workspace.rig_applies)
        said = {key for key, source in given.sources.items() if source not in ("default", "camera")}
        self._start = given.settings.model_dump(mode="json")
        if record:
            said |= {"wall_row", "wall_column"} if said & {"wall_row", "wall_column"} else set()
            self._start |= {
                k: v for k, v in record.settings.items() if k not in said and v is not None
            }
        conditions = (record.conditions if record else {}) | given.conditions
        self._conditions = {k: v for k, v in conditions.items() if k not in Settings.model_fields}

    def texts(self) -> dict[str, str]:
        """The settings to start from: the rig file's, and else those of the stored result."""
        return {key: _as_text(key, self._start[name]) for key, name in EDITED.items()}

    def read(self, texts: Texts) -> Settings:
        """The settings that the page's texts give, checked against the frames."""
        kept = {name: value for name, value in self._start.items() if name not in EDITED.values()}
        settings = Settings(**kept, **{key: texts.get(key, "").strip() or None for key in EDITED})
        check_fit(settings, self._film.recording.shape)
        return settings

    def save(self, texts: Texts, *, alone: bool) -> str:
        """Write what differs to the rig file, for all recordings or this one `alone`."""
        wanted, path = self.read(texts), self._workspace.rig
        before = self._resolve(rig=True)
        values: dict[bool, dict[str, Any]] = {False: {}, True: {}}
        for key in _differences(wanted, before.settings):
            # A value for all would be hidden by this recording's own.
            own = alone or before.sources.get(EDITED[key]) == "rig override"
            values[own][key] = _for_toml(texts.get(key, "").strip())
        update_rig(path, values[False])
        if values[True]:
            update_rig(path, values[True], recording=self._name)
        after = self._resolve(rig=True)
        held = [key for key in _differences(wanted, after.settings) if key != "fps" or wanted.fps]
        sources = [f"{key} comes from the {after.sources.get(EDITED[key])}" for key in held]
        return f"Saved in {path}." + (f" But {', and '.join(sources)}." if held else "")

    def analyse(self, texts: Texts) -> Job:
        """Start the analysis. The job's result is the stored recording's name."""
        settings = self.read(texts)
        check_known(settings, self._film.recording.stated_scale_m_per_px)
        flags = settings.model_dump(mode="json", exclude_defaults=True)
        if _as_text("fps", settings.fps) == _as_text("fps", self._film.recording.fps):
            del flags["fps"]

        def work(job: Job) -> str:
            from ..analysis.job import run_analysis  # slow to import

            result, problems = run_analysis(
                self._entry.path,
                out=self._workspace.store.root,
                config=Rig(self._conditions),
                conditions=None,
                flags=flags,
                workers=None,
                cluster=None,
                chunk_frames=None,
                force=False,
                bar=job,
                tell=job.print,
                log=job.print,
            )
            if problems:
                raise InputError(next(iter(result.recordings.values())).summary["note"])
            return next(iter(result.recordings))

        return Job("analyse", work)

    def _resolve(self, *, rig: bool) -> Resolved:
        workspace = self._workspace
        read = read_rig(workspace.rig) if rig and workspace.rig.exists() else None
        table = read_conditions(workspace.conditions, rig=read) if workspace.conditions else None
        camera = {"fps": self._film.recording.fps}
        return resolve_settings(self._name, conditions=table, rig=read, camera=camera)


def scale_between(points: Sequence[float], distance: str) -> dict[str, str]:
    """The scale and its uncertainty as texts, from two points (x1, y1, x2, y2) so far apart."""
    from ...calibration.scale.measure import scale_from_points  # slow to import

    found = scale_from_points(points, distance=distance)
    return {
        "scale": f"{found.scale_m_per_px * 1e6:.5g} um",
        "scale_uncertainty": f"{100 * found.scale_uncertainty:.2g} %",
    }


def _differences(first: Settings, second: Settings) -> list[str]:
    one, other = first.model_dump(mode="json"), second.model_dump(mode="json")
    return [k for k, name in EDITED.items() if _as_text(k, one[name]) != _as_text(k, other[name])]


def _as_text(key: str, value: Any) -> str:
    if value is None or value is False:
        return ""
    if key in _UNITS:
        return f"{value * _UNITS[key][0]:.10g} {_UNITS[key][1]}"
    if isinstance(value, list):
        parts = ("" if part is None else str(part) for part in value)
        return (":" if key == "frames" else ",").join(parts)
    return "true" if value is True else f"{value:.10g}" if isinstance(value, float) else str(value)


def _for_toml(text: str) -> str | float | None:
    """A number or a switch stands in the file without quotes."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return True if text == "true" else text or None
