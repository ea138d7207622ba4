"""A ruler at any angle: the longest row of evenly spaced ticks.

The picture is turned until the ticks stand upright and is cut into bands. Only a band through
the shortest ticks crosses them all, so long ticks and numerals do not lead the search astray.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy import fft, ndimage, signal

from ..errors import InputError
from .marks import MIN_CONTRAST, Floats, Pattern, centre_marks, fit_pitch, is_clean

MIN_TICKS = 5
# Width and height of the bins, in pixels, in which bands are searched: from fine ticks to wide.
BINS_PX = ((1, 4), (1, 12), (2, 24), (4, 12), (8, 48))
# A tick stands this many noise deviations above the gaps, and this share of its band's best.
MIN_PROMINENCE_NOISE, MIN_PROMINENCE_SHARE = 6.0, 0.2
# In pitches: how far a tick may lie from where its neighbours place it.
STEP_TOLERANCE = 0.2
# Glare or dirt may hide this many ticks in a row.
MAX_MISSING_TICKS = 10
# Length over width. Dots, squares and bubbles in a row stay below it.
MIN_ELONGATION = 1.6
# Change along a tick, over its contrast. Dots or squares strung into a line lie above it.
MAX_LUMPINESS = 0.25
# In pitches. Wider stripes are the gaps between ticks of the other shade.
MAX_TICK_WIDTH = 0.55
# A pitch of fewer bins may be a beat between finer ticks and the bins.
MIN_PITCH_BINS = 3.5
# The spectrum's peaks tried as the ruler's direction, and the rows of ticks tried for each.
MAX_DIRECTIONS, MAX_RUNS = 3, 6
# The parts into which rulers divide a long tick's interval.
SUBDIVISIONS = (2, 4, 5, 8, 10)
# Finer ticks count from this share of the found ones' contrast. Less may be ringing.
MIN_HIDDEN_CONTRAST = 0.04
CELL_SAMPLES = 40


@dataclass(frozen=True)
class _Run:
    """Evenly spaced peaks in one band of the turned picture."""

    x: Floats
    y: float
    height: int
    polarity: int

    @property
    def pitch(self) -> float:
        return float(np.median(np.diff(self.x)))


@dataclass(frozen=True)
class _Strip:
    """The rows that a run's ticks cross, with the ticks made positive."""

    pixels: Floats
    y: float
    cells: Floats
    """Each tick and half a pitch to either side, less the gaps' level: (row, tick, sample).
    The rows reach one tick's length past both of its ends, where shorter ticks could stand."""
    contrast: float


@dataclass(frozen=True)
class _Ticks:
    """A run that proved to be ticks, followed to the ruler's ends."""

    pattern: Pattern
    lean: float
    """The angle in radians by which the ticks miss being upright."""
    hides_finer: bool


def find_ruler(image: Floats) -> Pattern | None:
    """Find the ticks of a ruler, dark or light."""
    found = []
    for angle in _directions(image):
        if ticks := next(_rows_of_ticks(_turn(image, angle)[0]), None):
            found.append((len(ticks.pattern.points), angle + ticks.lean))
    if not found:
        return None
    angle = max(found)[1]
    for _ in range(3):
        turned, back = _turn(image, angle)
        rows = _rows_of_ticks(turned)
        best = next(rows, None)
        # The pitch errs by half the square of the lean, which is nothing below this.
        if best is None or abs(best.lean) < 0.005:
            break
        angle += best.lean
    if best is None:
        return None
    others = list(rows)
    best = max([best, *others], key=lambda ticks: len(ticks.pattern.points))
    _refuse_ambiguity(best, others)
    return replace(best.pattern, points=best.pattern.points @ back[:, :2].T + back[:, 2])


def _refuse_ambiguity(best: _Ticks, others: list[_Ticks]) -> None:
    if best.hides_finer:
        raise InputError(
            "the ruler's finest ticks are too faint to measure. Take a sharper picture, or give "
            "two points and their distance."
        )
    pitch, x = best.pattern.fit.pitch_px, best.pattern.points[:, 0]
    for other in others:
        rival, rival_x = other.pattern.fit.pitch_px, other.pattern.points[:, 0]
        ratio = rival / pitch
        # Longer ticks of the same scale are a whole number of pitches apart, beside the short ones.
        beyond = np.mean((rival_x < x.min() - pitch) | (rival_x > x.max() + pitch))
        if abs(ratio - round(ratio)) > 0.04 * ratio or (round(ratio) == 2 and beyond > 0.25):
            raise InputError(
                f"the ruler has two scales, with ticks {pitch:.1f} and {rival:.1f} px apart. "
                "Give a region of interest (roi) around one of them."
            )


def _directions(image: Floats) -> list[float]:
    """Angles along which a ruler may lie: across the strongest stripes, and along them."""
    rows, columns = image.shape
    window = np.outer(signal.windows.tukey(rows, 0.2), signal.windows.tukey(columns, 0.2))
    shape = [fft.next_fast_len(side, real=True) for side in image.shape]
    spectrum = np.abs(fft.rfft2((image - image.mean()) * window.astype(np.float32), shape))
    ky, kx = fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1])
    frequency = np.hypot(kx, ky)
    # Weighting by frequency keeps shading and large shapes from outshining the ticks.
    spectrum = (spectrum * np.where(frequency < 0.3, np.minimum(frequency, 0.1), 0)).astype("f4")
    y, x = np.nonzero((spectrum == cv2.dilate(spectrum, np.ones((5, 5)))) & (spectrum > 0))
    order = np.argsort(-spectrum[y, x])
    peaks = np.arctan2(ky[y[order], 0], kx[x[order]])
    angles: list[float] = []
    while len(peaks) and len(angles) < 2 * MAX_DIRECTIONS:
        angles += [peaks[0], peaks[0] + np.pi / 2]
        peaks = peaks[np.abs(np.sin(2 * (peaks - peaks[0]))) > np.sin(np.radians(6))]
    return angles


def _turn(image: Floats, angle: float) -> tuple[Floats, Floats]:
    """The picture with that direction along x and NaN around it, and the map back to it."""
    cos, sin = np.cos(angle), np.sin(angle)
    rotation = np.array([[cos, -sin], [sin, cos]])
    size = np.array(image.shape[::-1])
    turned_size = np.ceil(np.abs(rotation.T) @ size).astype(int)
    back = np.column_stack([rotation, (size - 1) / 2 - rotation @ (turned_size - 1) / 2])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    turned = cv2.warpAffine(image, back, turned_size.tolist(), flags=flags, borderValue=np.nan)
    return turned, back


def _rows_of_ticks(turned: Floats) -> Iterator[_Ticks]:
    """The longest run of each pitch that proves to be ticks, from the most ticks to the fewest."""
    done: list[float] = []
    failures = 0
    for run in sorted(_runs(turned), key=lambda run: -len(run.x)):
        if any(abs(run.pitch / pitch - 1) < 0.1 for pitch in done):
            continue
        if ticks := _measure(turned, run):
            done.append(run.pitch)
            yield ticks
        elif (failures := failures + 1) == MAX_RUNS:
            return


def _runs(turned: Floats) -> Iterator[_Run]:
    for width, height in BINS_PX:
        rows, columns = turned.shape[0] // height, turned.shape[1] // width
        if rows < 2 or columns < 3 * MIN_TICKS:
            continue
        bins = turned[: rows * height, : columns * width].reshape(rows, height, columns, width)
        bands = ndimage.gaussian_filter1d(bins.mean(axis=1).mean(axis=2), 0.6, axis=1)
        # Ticks are alike from one band to the next, so what differs is noise.
        change = np.diff(bands, axis=0)
        change = np.abs(change[:, 3:] - change[:, :-3])
        if not np.isfinite(change).any():
            continue
        floor = MIN_PROMINENCE_NOISE * np.nanmedian(change) / (2 * 0.674)
        for row, band in enumerate(bands):
            for polarity in (-1, 1):
                for x in _even_stretches(*_peaks(polarity * band, floor)):
                    centre = (row + 0.5) * height - 0.5
                    yield _Run((x + 0.5) * width - 0.5, centre, height, polarity)


def _peaks(profile: Floats, floor: float) -> tuple[Floats, Floats]:
    """The middle and width of each peak at half its height, which suits thin and flat ticks."""
    seen = np.flatnonzero(np.isfinite(profile))
    _, peaks = signal.find_peaks(profile[seen], prominence=max(floor, 1e-4), width=0)
    prominences = peaks["prominences"]
    if len(prominences) < MIN_TICKS:
        return np.empty(0), np.empty(0)
    strong = prominences > MIN_PROMINENCE_SHARE * np.sort(prominences)[-MIN_TICKS]
    # Equal summits of one flat top share their middle.
    x, once = np.unique((peaks["left_ips"] + peaks["right_ips"])[strong] / 2, return_index=True)
    return x + seen[0], peaks["widths"][strong][once]


def _even_stretches(x: Floats, widths: Floats) -> Iterator[Floats]:
    if len(x) < MIN_TICKS:
        return
    gaps = np.diff(x)
    breaks = np.flatnonzero(np.abs(np.diff(gaps)) > STEP_TOLERANCE * gaps[1:]) + 1
    starts, stops = np.r_[0, breaks], np.r_[breaks, len(gaps)] + 1
    long = stops - starts >= MIN_TICKS
    for start, stop in zip(starts[long], stops[long], strict=True):
        pitch = gaps[start : stop - 1].mean()
        if pitch >= MIN_PITCH_BINS and np.median(widths[start:stop]) < MAX_TICK_WIDTH * pitch:
            yield x[start:stop]


def _find_strip(turned: Floats, run: _Run) -> _Strip | None:
    """The rows that all the run's ticks cross, or None if its peaks are not ticks."""
    pitch = run.pitch
    reach = int(8 * pitch + run.height)
    first = max(0, int(run.y) - reach)
    rows = np.arange(first, min(len(turned), int(run.y) + reach + 1))
    x = run.x[:, None] + np.linspace(-0.5, 0.5, CELL_SAMPLES + 1) * pitch
    left = np.clip(x.astype(int), 0, turned.shape[1] - 2)
    share = np.clip(x - left, 0, 1)
    near = run.polarity * turned[rows]
    raw = near[:, left] * (1 - share) + near[:, left + 1] * share
    # The gaps' level is a slope, not a constant, where the light is uneven.
    cells = raw - np.linspace(raw[..., 0], raw[..., -1], CELL_SAMPLES + 1, axis=-1)
    whole = np.isfinite(cells).all(axis=2)
    cells = np.where(whole[..., None], cells, 0)

    # The median over ticks shows the short ones, which are the most.
    middle = CELL_SAMPLES // 2
    along = np.median(cells[..., middle - 1 : middle + 2].mean(axis=2), axis=1)
    along = ndimage.uniform_filter1d(along, 3)
    band = np.flatnonzero(np.abs(rows - run.y) <= run.height / 2)
    best = band[along[band].argmax()]
    if along[best] <= 0:
        return None
    # The band may only graze the ticks' ends.
    top, bottom = _extent(along, best)
    best = top + along[top:bottom].argmax()
    contrast, (top, bottom) = along[best], _extent(along, best)
    start, stop = _extent(np.median(cells[top:bottom].mean(axis=0), axis=0), middle)
    if bottom - top < max(4, MIN_ELONGATION * (stop - start) * pitch / CELL_SAMPLES):
        return None

    # The ends of a tick are left out: a blurred or leaning end would shift it.
    margin = (bottom - top) // 8
    kept = np.arange(top + margin, bottom - margin)
    # Where the frame cuts the ruler aslant, fewer rows hold more ticks.
    counts = whole[kept].sum(axis=1)
    kept = kept[counts >= min(0.9 * counts.max(), np.sort(counts)[-4])]
    inside = whole[kept].all(axis=0)
    if not inside.any() or contrast < MIN_CONTRAST * abs(np.median(raw[kept][:, inside])):
        return None
    ticks = cells[kept][:, inside]
    lumps = ndimage.uniform_filter(ticks - ticks.mean(axis=0), (3, 1, CELL_SAMPLES // 6))
    if np.median(lumps.std(axis=(0, 2))) > MAX_LUMPINESS * contrast:
        return None
    # The lanes between staggered dots look straight, but lean on a dot to each side in turn.
    turns = ticks.mean(axis=0) * (-1) ** np.flatnonzero(inside)[:, None]
    if np.median(turns - turns[:, ::-1], axis=0).std() > MAX_LUMPINESS * contrast:
        return None
    around = cells[max(0, 2 * top - bottom) : 2 * bottom - top, inside]
    return _Strip(near[kept], float(rows[kept].mean()), around, float(contrast))


def _measure(turned: Floats, run: _Run) -> _Ticks | None:
    """Check that a run is ticks, and measure them over their common length."""
    found = _find_strip(turned, run)
    if found is None:
        return None
    strip, pitch = found.pixels, run.pitch
    profile = _profile(strip, pitch)
    indices, x = _follow(run, _peaks(profile[0], MIN_PROMINENCE_SHARE * found.contrast)[0])
    offsets = np.linspace([0, 0], [pitch / 2, 0], 17)[1:]
    centred, asymmetry = centre_marks(profile, np.column_stack([x, 0 * x]), offsets)
    clean = is_clean(asymmetry)
    if clean.sum() >= 2 * MIN_TICKS:
        # The end ticks have a neighbour on one side only, and the ruler's end on the other.
        clean[np.flatnonzero(clean)[[0, -1]]] = False
    fit = fit_pitch(indices[clean, None], centred[clean, :1], least=MIN_TICKS)
    # A ruler has few gaps. Stray peaks that happen to continue a run have many.
    if fit is None or np.mean(np.diff(indices[clean]) == 1) < 0.6:
        return None
    points = centred[clean][fit.used]
    half = len(strip) // 2
    upper, lower = (
        centre_marks(_profile(part, pitch), points, offsets)[0][:, 0]
        for part in (strip[:half], strip[-half:])
    )
    lean = float(np.arctan2(np.median(upper - lower), len(strip) - half))
    points[:, 1] = found.y
    return _Ticks(Pattern("ruler", points, fit), lean, _hides_finer(found, pitch))


def _profile(strip: Floats, pitch: float) -> Floats:
    """The mean of a strip's rows, as a picture one row high. It is NaN where the frame cuts in."""
    return ndimage.gaussian_filter1d(strip.mean(axis=0), max(0.6, pitch / 30))[None]


def _extent(values: Floats, peak: int) -> tuple[int, int]:
    """The stretch around `peak` that stays above half of it."""
    low = np.flatnonzero(values < values[peak] / 2)
    return low[low < peak].max(initial=-1) + 1, low[low > peak].min(initial=len(values))


def _follow(run: _Run, peaks: Floats) -> tuple[Floats, Floats]:
    """Number the run's ticks and those that continue it to either side, past gaps and dirt."""
    indices, x = list(range(len(run.x))), list(run.x)
    for direction in (1, -1):
        missing = 0
        while len(peaks) and missing <= MAX_MISSING_TICKS:
            back = max(0, len(x) - 12)
            pitch = (x[-1] - x[back]) / (indices[-1] - indices[back])
            expected = x[-1] + direction * (missing + 1) * pitch
            nearest = peaks[np.abs(peaks - expected).argmin()]
            if abs(nearest - expected) < STEP_TOLERANCE * pitch:
                indices.append(indices[-1] + direction * (missing + 1))
                x.append(nearest)
                missing = 0
            else:
                missing += 1
        indices, x = indices[::-1], x[::-1]
    return np.array(indices, float), np.array(x)


def _hides_finer(strip: _Strip, pitch: float) -> bool:
    """Whether ticks too faint to find one by one show between these when all are averaged."""
    for rows in np.array_split(strip.cells, 6):
        between = np.fft.ifftshift(rows.mean(axis=0)[:, :-1], axes=1)
        typical = np.median(between, axis=0)
        # The standard error of a median, from the mean absolute deviation.
        noise = 1.6 * np.abs(between - typical).mean() / np.sqrt(len(between))
        floor = max(MIN_PROMINENCE_NOISE * noise, MIN_HIDDEN_CONTRAST * strip.contrast)
        places = signal.find_peaks(typical, prominence=floor)[0] / CELL_SAMPLES
        for parts in SUBDIVISIONS:
            # Among many, the two ticks next to a long one may drown in its blur.
            enough = len(places) >= parts - (3 if parts > 4 else 1) and pitch / parts >= 2
            if enough and np.abs(places * parts - np.rint(places * parts)).max() < STEP_TOLERANCE:
                return True
    return False
