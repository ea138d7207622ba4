"""A top view from frames to events: survey, circles, tracks, sites, their histories, departures."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ...calibration.region import Region
from ..events import ChunkRunner, Events, Frames, run_serially
from .births import Births, find_births
from .circles import RADIUS, Y, disc_mask
from .clues import gather_clues
from .departures import judge_lives
from .doubts import edge_error, judge
from .footage import View, frame_view, sample_footage
from .linking import Sightings, Tracks, link_circles
from .lives import Lives, trace_lives
from .merges import merge_neighbours
from .rings import RingProbe
from .survey import Survey, beyond_noise, survey_footage
from .tables import DEPARTURE_COLUMNS, list_bubbles, list_departures, list_merges

# Sightings of bubbles: enough to learn their look from, and too few to show one grow and leave.
_ENOUGH_BUBBLES, _FEWEST_BUBBLES = 8, 3
# The first part of a long recording: at least so many frames, and so many stays on a site.
_PILOT_FRAMES, _PILOT_SPANS = 200, 8


def find_top_events(
    frames: Frames,
    run: ChunkRunner = run_serially,
    *,
    roi: tuple[int, int, int, int] | None = None,
    region: Region | None = None,
    masks: bool = False,
    background: np.ndarray | None = None,
) -> Events:
    """Find the bubbles, departures and sites of a top view. The arguments are as in `Settings`."""
    if not len(frames):
        raise InputError("The recording has no frames to analyse.")
    whole = np.array(frames[0], np.float32)
    plain = frame_view(whole.shape, roi, masks)
    busy = np.empty(0, int)
    for _ in range(2):
        view, survey = _survey(frames, plain, background, busy)
        heater = _heater(view, region, whole.shape)
        sightings, shake, coverage = _outline(frames, run, view, survey, heater)
        if survey.bubbles >= _ENOUGH_BUBBLES:
            break
        # The samples missed the bubbles: survey again where they are, if there are any.
        sure = beyond_noise(sightings.circles, survey.finder.binning, survey.noise_gradient)
        busy = np.unique(sightings.frames(np.flatnonzero(sure)))
        if len(busy) < _FEWEST_BUBBLES:
            sightings = Sightings(sightings.circles[:0], np.zeros_like(sightings.starts))
            coverage *= masks
        if len(busy) < max(_FEWEST_BUBBLES, 2 * survey.bubbles):
            break
    whole[view.box] = survey.finder.background
    tracks = link_circles(sightings, survey.radius, survey.finder.binning)
    births = find_births(tracks, survey)
    births = _weed(frames, view, survey, tracks, births, shake)
    histories = _trace_sites(frames, run, view, survey, tracks, births, shake)

    offsets = shake + view.origin
    departures = pd.DataFrame(columns=list(DEPARTURE_COLUMNS)).astype(DEPARTURE_COLUMNS)
    if histories is not None:
        departures = list_departures(histories[1], survey.outer_rim, heater.shape, offsets)
    departures, sites = _number_sites(departures, births.places, heater, view)
    doubts, checks = judge(survey, tracks, histories)
    events = Events(
        bubbles=list_bubbles(tracks, histories, survey.outer_rim, heater.shape, offsets),
        departures=departures,
        sites=sites,
        coverage=coverage,
        background=whole,
        doubts=doubts,
        checks=checks,
        edge_error_px=edge_error(survey, checks),
        region_area_px2=float(heater.sum()),
    )
    return events if histories is None else replace(events, merges=list_merges(histories[1]))


def outline_frames(
    frames: Frames, start: int, stop: int, view: View, survey: Survey, heater: np.ndarray
) -> tuple[np.ndarray, ...]:
    """The circles in a range of frames, and each frame's count of them, shake and coverage."""
    found = [np.empty((0, 5), np.float32)]
    shake, covered = np.empty((stop - start, 2)), np.empty(stop - start)
    for k in range(stop - start):
        picture, shake[k] = view(frames[start + k])
        circles = survey.finder.find(picture).circles
        found.append(circles[np.argsort(circles[:, Y], kind="stable")])
        if view.masks:
            vapour = frames[start + k][view.box] != 0
        else:
            circles[:, RADIUS] = survey.outer_rim.diameter(circles[:, RADIUS]) / 2
            vapour = disc_mask(heater.shape, circles)
        covered[k] = np.count_nonzero(vapour & heater)
    counts = np.array([len(each) for each in found[1:]], int)
    return np.concatenate(found), counts, shake, covered / np.count_nonzero(heater)


def probe_frames(
    frames: Frames, start: int, stop: int, view: View, probe: RingProbe, shake: np.ndarray
) -> np.ndarray:
    """The probe's profiles in a range of frames."""
    profiles = np.empty((stop - start, *probe.shape), np.int8)
    for index in range(start, stop):
        profiles[index - start] = probe(view(frames[index], shake[index])[0])
    return profiles


def _survey(
    frames: Frames, view: View, background: np.ndarray | None, busy: np.ndarray
) -> tuple[View, Survey]:
    view, samples = sample_footage(frames, view, busy)
    if view.masks:
        background = np.zeros(samples.shape[1:], np.float32)
    elif background is not None:
        background = view(background)[0].astype(np.float32)
    return view, survey_footage(samples, background)


def _heater(view: View, region: Region | None, shape: tuple[int, ...]) -> np.ndarray:
    """The pixels of the analysed picture in which sites can be seen and are to be counted."""
    heater = (region.mask(shape) if region else np.ones(shape, bool))[view.box].copy()
    for stamp in view.stamps:
        heater[stamp] = False
    if not heater.any():
        raise InputError(
            f"The region '{region}' lies outside the part of the picture that is analysed. "
            "Give --region in pixels of the whole frame, overlapping --roi."
        )
    return heater


def _outline(
    frames: Frames, run: ChunkRunner, view: View, survey: Survey, heater: np.ndarray
) -> tuple[Sightings, np.ndarray, np.ndarray]:
    parts = run(outline_frames, frames, view, survey, heater)
    circles, counts, shake, coverage = map(np.concatenate, zip(*parts, strict=True))
    return Sightings(circles, np.r_[0, np.cumsum(counts)]), shake, coverage


def _weed(
    frames: Frames, view: View, survey: Survey, tracks: Tracks, births: Births, shake: np.ndarray
) -> Births:
    """Spare a long recording the untracked candidates at which nothing grows in its first part."""
    count = int(max(_PILOT_FRAMES, _PILOT_SPANS * births.span))
    if len(frames) < 4 * count or births.tracked.all():
        return births
    starts = tracks.sightings.starts[: count + 1]
    sightings = Sightings(tracks.sightings.circles[: starts[-1]], starts)
    early = link_circles(sightings, survey.radius, survey.finder.binning)
    histories = _trace_sites(
        frames,
        lambda task, clip, *args: [task(clip, 0, count, *args)],
        view,
        survey,
        early,
        births,
        shake,
    )
    if histories is None:
        return births
    fates = histories[1]
    kept = births.tracked.copy()
    kept[fates["site"][fates["at_site"] | fates["stray"]]] = True
    return replace(births, places=births.places[kept], tracked=births.tracked[kept])


def _trace_sites(
    frames: Frames,
    run: ChunkRunner,
    view: View,
    survey: Survey,
    tracks: Tracks,
    births: Births,
    shake: np.ndarray,
) -> tuple[Lives, pd.DataFrame] | None:
    """Read the frames again at the candidate sites. Gives the lives there and their fates."""
    if not (len(births.places) and len(tracks.order)):
        return None
    binning = survey.finder.binning
    profiles = run(probe_frames, frames, view, RingProbe.aim(survey, births), shake)
    clues = gather_clues(tracks, births, np.concatenate(profiles), survey.radius, binning)
    lives = trace_lives(clues, births.span, binning) if clues else None
    if lives is None or not len(lives.site):
        return None
    fates = judge_lives(lives, tracks, births, survey.radius, binning)
    return lives, merge_neighbours(fates, lives, tracks)


def _number_sites(
    departures: pd.DataFrame, places: np.ndarray, heater: np.ndarray, view: View
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Keep the departures from the heater, and number their sites from left to right."""
    columns, rows = np.rint(places).astype(int).clip(0, np.array(heater.shape[::-1]) - 1).T
    departures = departures[heater[rows, columns][departures["site"]]].reset_index(drop=True)
    used, departures["site"] = np.unique(departures["site"], return_inverse=True)
    x, y = (places[used] + view.origin).T
    return departures, pd.DataFrame({"site": np.arange(len(used)), "x_px": x, "y_px": y})
