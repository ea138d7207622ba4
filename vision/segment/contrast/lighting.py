"""Decide which pixels of a frame are vapour, and where between two pixels its edge lies."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from ..silhouettes.split import Vapour
from .pixel_loops import Cut, cut_at_half

RIM_LEVEL = 150  # contrast is held in 8 bits, scaled so that a typical rim has this value
SMOOTHINGS_PX = (0.0, 0.6, 0.8, 1.1, 1.5, 2.0)  # tried in turn until rims stand clear of the noise
WANTED_RIM_SIGMAS = 12.0
PEAK_SIGMAS = 5.5  # noise alone reaches this in about one pixel of ten million
EDGE_SIGMAS = 2.5
DARKEST_LIGHT = 0.25  # of the liquid's light: darker places are not amplified further
TREMOR_MARGIN = 1.5  # static edges may shift by this many times what the samples show
LEAST_SLACK = 8  # of `RIM_LEVEL`: a smaller allowance for that changes nothing
MOSTLY_LIGHT = 0.75  # share of the contrast above which bubbles are light, not dark with glints
MINOR_TONE = 0.06  # share of the contrast below which the other tone is only a glint
SIGMA_PER_QUARTILE = 3.14  # a quarter of normal noise lies within a standard deviation over this


@dataclass(frozen=True)
class Lighting:
    """How bubbles differ from the static scene in one recording."""

    background: np.ndarray
    smoothing_px: float = 0.0
    noise: float = 0.0  # standard deviation after smoothing, in grey levels
    rim: float = 0.0  # typical contrast of a rim, in grey levels; 0 if no bubble was seen
    dark_rims: bool = True
    two_toned: bool = False  # bubbles are both darker and lighter than what lies behind
    window_px: int = 4  # how far from an edge its full contrast is looked for
    weights: np.ndarray | None = None
    slack: np.ndarray | None = None
    least_peak: int = 0  # the contrast that a rim must reach, and the lowest level of an edge
    least_edge: int = 0

    @classmethod
    def fit(
        cls,
        samples: list[np.ndarray],
        background: np.ndarray,
        unsteady: np.ndarray,
        faintest: float,
    ) -> "Lighting":
        """Measure the noise and the rims' contrast in frames spread over a recording.

        ``unsteady`` is a change of grey level that each pixel is known to undergo without vapour.
        ``faintest`` is the share of the typical rim's contrast that any must have.
        """
        lit = background >= np.median(background)
        lighting = cls(background)
        few = samples[:: 1 + len(samples) // 8]
        rim, lighter = replace(lighting, smoothing_px=0.8)._rim_contrast(samples, lit)
        for smoothing in SMOOTHINGS_PX:
            lighting = replace(lighting, smoothing_px=smoothing)
            noise = float(np.median([_spread(lighting._difference(each), lit) for each in few]))
            if rim >= WANTED_RIM_SIGMAS * noise or (not rim and smoothing >= 0.8):
                break
        lighting = replace(
            lighting,
            noise=noise,
            rim=rim,
            dark_rims=lighter <= MOSTLY_LIGHT,
            two_toned=MINOR_TONE < lighter < 1 - MINOR_TONE,
        )
        return lighting._scaled(np.maximum(lighting._tremor(samples), unsteady), faintest)

    def vapour(self, frame: np.ndarray) -> Vapour:
        """Find the vapour in a frame, or in its upper rows.

        An edge lies where the contrast is half of that of the rim beside it. That place does not
        move with the blur or with the rim's darkness, as a fixed threshold's does.
        """
        if not (self.smoothing_px or self.two_toned):
            return cut_at_half(frame, self.background, self._cut)
        difference = self._difference(frame)
        vapour = cut_at_half(difference, self._nothing, self._cut)
        if self.two_toned:  # between a bubble's dark and light parts the contrast passes zero
            dark, mask = difference < 0, vapour.mask
            reach = np.ones((2 * self.window_px + 1,) * 2, np.uint8)
            between = np.minimum(*(cv2.dilate(mask & tone, reach) for tone in (dark, ~dark)))
            between |= vapour.contrast > max(self.least_edge, self.least_peak // 2)
            mask |= between & cv2.morphologyEx(mask, cv2.MORPH_CLOSE, reach)
        return vapour

    @cached_property
    def _cut(self) -> Cut:
        assert self.weights is not None
        # A glint must not raise the level at which a dark rim is cut.
        lightest = (RIM_LEVEL if self.two_toned else 0) if self.dark_rims else 255
        return Cut(
            self.weights,
            np.empty((0, 0), np.uint8) if self.slack is None else self.slack,
            np.float32(lightest),
            2 if self.two_toned else self.window_px,  # no bright inside may judge a faint rim
            np.uint8(self.least_peak),
            np.uint8(self.least_edge),
        )

    @cached_property
    def _nothing(self) -> np.ndarray:
        return np.zeros_like(self.background)

    def _difference(self, frame: np.ndarray) -> np.ndarray:
        picture = frame - self.background[: len(frame)]
        if self.smoothing_px:
            side = 2 * round(2 * self.smoothing_px) + 1
            cv2.GaussianBlur(picture, (side, side), self.smoothing_px, dst=picture)
        return picture

    def _rim_contrast(self, samples: list[np.ndarray], lit: np.ndarray) -> tuple[float, float]:
        """The typical contrast of a rim, and the share of all contrast that is a lightening."""
        changes = []
        least = 0.02 * float(np.percentile(self.background, 90))
        for frame in samples:
            difference = self._difference(frame)
            changed = np.abs(difference) > max(PEAK_SIGMAS * _spread(difference, lit), least)
            changes.append(difference[changed])
        pooled = np.concatenate(changes)
        if len(pooled) < 2 * len(samples):
            return 0.0, 0.0
        lighter = float(np.square(pooled[pooled > 0]).sum() / np.square(pooled).sum())
        dark = lighter <= MOSTLY_LIGHT
        strengths = np.sort(-pooled[pooled < 0] if dark else pooled[pooled > 0])
        # Weighted by strength, so that wide faint shimmer does not outvote the rims.
        total = np.cumsum(np.square(strengths, dtype=float))
        return float(strengths[np.searchsorted(total, 0.6 * total[-1])]), lighter

    def _tremor(self, samples: list[np.ndarray]) -> np.ndarray:
        """How much each pixel changes as the static edges tremble, with shake or rising heat."""
        scene = cv2.GaussianBlur(self.background, (0, 0), max(self.smoothing_px, 0.5))
        differences = [self._difference(each) for each in samples[:: 1 + len(samples) // 24]]
        change = np.zeros_like(scene)
        for slope in np.gradient(scene):
            count = min(2 * max(scene.shape), scene.size)
            edges = np.argpartition(-np.abs(slope), count - 1, axis=None)[:count]
            edges = edges[slope.flat[edges] != 0]
            if len(edges):
                shifts = [np.median(each.flat[edges] / slope.flat[edges]) for each in differences]
                change += np.abs(slope) * min(np.percentile(np.abs(shifts), 90), 1)
        return TREMOR_MARGIN * change

    def _scaled(self, restless: np.ndarray, faintest: float) -> "Lighting":
        """Add the weights that turn a difference into contrast."""
        liquid = float(np.percentile(self.background, 90))
        rim = self.rim or max(0.5 * liquid, WANTED_RIM_SIGMAS * self.noise, 1e-6)
        least_peak = max(faintest * rim, PEAK_SIGMAS * self.noise)
        weights = np.full_like(self.background, RIM_LEVEL / rim)
        if self.dark_rims and liquid > 0:
            # A shadow takes a share of the light, so it is weaker where there is less.
            darkest = max(DARKEST_LIGHT, PEAK_SIGMAS * self.noise / least_peak)
            weights /= np.clip(self.background / liquid, darkest, 1)
        slack = cv2.convertScaleAbs(restless * weights)
        return replace(
            self,
            weights=weights,
            slack=slack if slack.max() > LEAST_SLACK else None,
            least_peak=min(int(least_peak * RIM_LEVEL / rim), 255),
            least_edge=min(int(EDGE_SIGMAS * self.noise * RIM_LEVEL / rim), 255),
        )


def _spread(difference: np.ndarray, lit: np.ndarray) -> float:
    values = difference[::3, ::3][lit[::3, ::3]]
    if not len(values):
        return 0.0
    return SIGMA_PER_QUARTILE * float(np.percentile(np.abs(values), 25))
