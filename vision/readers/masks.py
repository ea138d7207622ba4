"""Masks and label images as segmenters save them, read so that 0 is liquid."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from .pixels import fill_undefined, to_grey

VAPOUR = 255
# In exact masks and labels few of the pixels on an edge are alone with their value. In soft or
# compressed ones, more than this share are.
LONE_SHARE = 0.2
# A step of less than this share of the whole range is a codec's ripple.
RIPPLE = 0.08
# A soft mask has one value over at least this share of the picture. A camera's picture has noise.
FLAT_SHARE = 0.25
# A map of probabilities is nearly sure, within this much, of most of its pixels.
SURE, SURE_SHARE = 0.1, 0.7
# The higher value is liquid if it surrounds the lower and covers this share. More is asked where
# the lower value is 0, since that is liquid by custom.
LIQUID_SHARE, LIQUID_SHARE_AGAINST_ZERO = 0.5, 0.75
# Pixels that are enough to tell what kind of masks these are.
SAMPLE_PX = 4_000_000


@dataclass(frozen=True)
class MaskCode:
    """Which stored values mean vapour."""

    in_alpha: bool = False
    by_colour: bool = False
    """Whether each colour is a label of its own."""
    liquid: float = 0
    threshold: float | None = None
    """Vapour lies beyond it, seen from the liquid's value. None keeps each label."""

    def values(self, picture: np.ndarray) -> np.ndarray:
        """One number for each pixel."""
        if picture.ndim == 3 and self.in_alpha:
            return picture[..., -1]
        if picture.ndim == 3 and self.by_colour:
            # Two colours may be equally bright.
            return picture[..., :3] @ np.array([1 << 16, 1 << 8, 1], np.int32)
        return fill_undefined(to_grey(picture), 0)

    def apply(self, picture: np.ndarray) -> np.ndarray:
        """A mask or label image in which 0 is liquid."""
        values = self.values(picture)
        if self.threshold is not None:
            higher = self.threshold > self.liquid
            vapour = values > self.threshold if higher else values < self.threshold
            return vapour * np.uint8(VAPOUR)
        if self.liquid:
            return np.abs(values - np.float64(self.liquid)).astype(np.int32)
        return values

    def notes(self) -> list[str]:
        """How the masks were understood, if they are not the plain kind."""
        where = " of the alpha channel" if self.in_alpha else ""
        if self.threshold is not None:
            side = "above" if self.threshold > self.liquid else "below"
            return [f"Values{where} {side} {self.threshold:.6g} are taken as vapour."]
        if self.liquid or where:
            liquid = (
                f"colour #{int(self.liquid):06x}" if self.by_colour else f"value {self.liquid:g}"
            )
            return [f"The {liquid}{where} is taken as liquid."]
        return []


def find_mask_code(
    pictures: Iterable[np.ndarray], *, lossy: bool = False, zero_is_liquid: bool = False
) -> MaskCode:
    """Work out the code from some of the pictures.

    `zero_is_liquid` is for views in which vapour may well surround the liquid.
    """
    sample = list(pictures)
    sample = sample[:: 1 + sum(picture.size for picture in sample) // SAMPLE_PX]
    code = _choose_channels(np.array(sample), lossy)
    values = np.array([code.values(picture) for picture in sample])
    levels, counts = np.unique(values, return_counts=True)
    low, high = float(levels[0]), float(levels[-1])
    # A codec's ripple can lie in patches too, on both sides of the liquid's value.
    rippled = lossy or (low > 0 and 0 < counts.argmax() < len(levels) - 1)
    exact = len(levels) <= 2 or (not rippled and _is_exact(values))
    middle = (low + high) / 2
    higher = values == high if exact else values > middle

    against_zero = low == 0 or (not exact and 0 <= low < RIPPLE * high)
    least = LIQUID_SHARE_AGAINST_ZERO if against_zero else LIQUID_SHARE
    inverted = (
        not (zero_is_liquid and against_zero) and higher.mean() > least and _surrounds(higher)
    )
    if exact:
        liquid = high if inverted else low
        # Labels that never show the liquid in the sample still leave 0 for it.
        liquid = 0 if len(levels) == 1 and zero_is_liquid else liquid
        two_values = len(levels) == 2 and liquid != 0
        return replace(code, liquid=liquid, threshold=middle if two_values else None)

    probabilities = values.dtype.kind == "f" and low >= 0 and high <= 1
    if probabilities and np.mean(np.minimum(values, 1 - values) < SURE) > SURE_SHARE:
        return replace(code, liquid=int(inverted), threshold=0.5)
    if counts.max() < FLAT_SHARE * values.size:
        return code  # A camera's picture. The analysis says so.
    liquid = float(np.median(values[higher == inverted]))
    return replace(code, liquid=liquid, threshold=(liquid + _faintest(values, liquid)) / 2)


def _choose_channels(pictures: np.ndarray, lossy: bool) -> MaskCode:
    if pictures.ndim == 3:
        return MaskCode()
    coloured = pictures.shape[3] >= 3 and bool((pictures[..., 1:3] != pictures[..., :1]).any())
    code = MaskCode(by_colour=coloured and pictures.dtype == np.uint8)
    values = np.array([code.values(picture) for picture in pictures])
    exact = not lossy and _is_exact(values)
    if pictures.shape[3] in (2, 4):
        alpha = pictures[..., -1]
        # Labels may be painted on a clear ground. A picture under a mask is no label.
        clear = alpha == alpha.min()
        labelled = exact and not np.isin(values[~clear], values[clear]).any()
        if not clear.all() and not labelled:
            return MaskCode(in_alpha=True)
    return code if exact else MaskCode()


def _is_exact(values: np.ndarray) -> bool:
    """Whether the values lie in patches with sharp edges."""
    middle = values[:, 1:-1, 1:-1]
    sides = (values[:, :-2, 1:-1], values[:, 2:, 1:-1], values[:, 1:-1, :-2], values[:, 1:-1, 2:])
    alike = np.sum([middle == side for side in sides], axis=0, dtype=np.uint8)
    # Small bubbles are all edge, but unlike blur they have only the ground for a neighbour.
    between = np.sum([middle < side for side in sides], axis=0, dtype=np.uint8) > 0
    between &= np.sum([middle > side for side in sides], axis=0, dtype=np.uint8) > 0
    return bool(np.sum((alike <= 1) & between) <= LONE_SHARE * np.sum(alike < 4))


def _surrounds(phase: np.ndarray) -> bool:
    """Whether a phase lies in fewer pieces than the other, as liquid does around bubbles."""
    import cv2

    own, other = (
        sum(cv2.connectedComponents(frame.view(np.uint8))[0] for frame in side)
        for side in (phase, ~phase)
    )
    return own <= other or bool(phase.all())


def _faintest(values: np.ndarray, liquid: float) -> float:
    """The level of the vapour; of labels in a lossy video, that of the faintest."""
    away = np.abs(values.astype(np.float32) - liquid)
    ripple = RIPPLE * away.max()
    middle = away[:, 1:-1, 1:-1]
    inside = middle > 2 * ripple
    for side in (away[:, :-2, 1:-1], away[:, 2:, 1:-1], away[:, 1:-1, :-2], away[:, 1:-1, 2:]):
        inside &= np.abs(middle - side) < ripple / 2
    levels = values[:, 1:-1, 1:-1][inside] if inside.any() else values[away == away.max()]
    return float(np.quantile(levels, 0.05 if levels.mean() > liquid else 0.95))
