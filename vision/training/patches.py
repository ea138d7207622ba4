"""Cut random patches from examples, with the answers that the network should give."""

import cv2
import numpy as np

from ..compiled import compiled
from ..segment.network.encoding import (
    DIAMETERS_PX,
    DIRECTIONS,
    MULTIPLE_PX,
    RAYS,
    STRIDE_PX,
    UNIT_PX,
    encode,
)
from .example import Example

PATCH_PX = 128
CELLS = PATCH_PX // STRIDE_PX
SIZE_MARGIN = 1.3  # a bubble within this factor of the taught sizes is neither wanted nor wrong
CORE = 0.4  # of the radius: cells this near a bubble's centre speak for it
LEAST_CORE_PX = 3.4  # so that the smallest bubble has a cell or two

# The channels of an answer: how central the cell is, how much that counts, how much the
# outline counts, and then the outline as the network gives it.
CENTRAL, BLAME, SHARE, OUTLINE = range(4)

Patch = tuple[np.ndarray, np.ndarray]


def cut_patch(
    example: Example, rng: np.random.Generator, zoom: float = 1, about: complex | None = None
) -> Patch:
    """The network's input and its answer, for a patch that is turned, flipped and relit."""
    rows, columns = example.picture.shape
    turn = 1 if example.upright else 1j ** rng.integers(4)
    if rng.random() < 0.3:
        turn *= np.exp(1j * rng.normal(0, 0.08 if example.upright else 0.4))
    half = PATCH_PX / 2 / zoom * (abs(turn.real) + abs(turn.imag))
    x, y = rng.uniform(half, np.maximum(half, [columns - half, rows - half]))
    if about is not None:
        x, y = (
            about.real + rng.uniform(-0.8, 0.8) * half,
            about.imag + rng.uniform(-0.8, 0.8) * half,
        )
    right, down = zoom * turn * rng.choice([-1, 1]), zoom * turn * 1j
    shift = (PATCH_PX - 1) / 2 * (1 + 1j) - (int(x) + 0.5) * right - (int(y) + 0.5) * down
    matrix = np.array([[right.real, down.real, shift.real], [right.imag, down.imag, shift.imag]])

    def warp(picture: np.ndarray, border: int = cv2.BORDER_REPLICATE) -> np.ndarray:
        size = (PATCH_PX, PATCH_PX)
        return cv2.warpAffine(
            picture.astype(np.float32, copy=False), matrix, size, borderMode=border
        )

    gamma, gain = np.exp(rng.normal(0, 0.2)), np.exp(rng.uniform(-0.7, 0.15)) ** rng.integers(2)
    lift = rng.uniform(0, 1) * (1 - gain)

    def relight(picture: np.ndarray) -> np.ndarray:
        return cv2.pow(np.maximum(warp(picture) + 0.1, 1e-3), gamma) * float(gain) + float(
            lift - 0.1
        )

    background = None
    if example.background is not None and rng.random() < 0.85:
        background = relight(example.background)
    answer = np.zeros((OUTLINE + 2 + RAYS, CELLS, CELLS), np.float32)
    answer[BLAME] = 1
    if example.blame is not None:
        blame = warp(example.blame, cv2.BORDER_CONSTANT)
        answer[BLAME] = cv2.resize(blame, (CELLS, CELLS), interpolation=cv2.INTER_AREA)
    outlines = example.outlines.real * right + example.outlines.imag * down + shift
    inputs = encode(relight(example.picture), background)
    # The segmenter fills a picture up with zeros, to whole cells of the coarsest layer.
    height, width = PATCH_PX - rng.integers(MULTIPLE_PX, size=2) * (rng.random() < 0.4)
    inputs[:, height:] = inputs[:, :, width:] = 0
    _mark(answer, outlines.astype(np.complex128), example.doubtful, height, width)
    answer[:, -(-height // STRIDE_PX) :] = answer[:, :, -(-width // STRIDE_PX) :] = 0
    return inputs, answer


@compiled
def _mark(
    answer: np.ndarray, outlines: np.ndarray, doubtful: np.ndarray, height: int, width: int
) -> None:
    nearest = np.full((CELLS, CELLS), np.inf)
    for number, outline in enumerate(outlines):
        area, moment = 0.0, 0j
        for point in range(len(outline)):
            wedge = (outline[point - 1].conjugate() * outline[point]).imag / 2
            area, moment = area + wedge, moment + wedge * (outline[point - 1] + outline[point]) / 3
        diameter = 2 * np.sqrt(abs(area) / np.pi)
        if not DIAMETERS_PX[0] / SIZE_MARGIN < diameter < DIAMETERS_PX[1] * SIZE_MARGIN:
            continue
        centre = moment / area
        if max(abs(centre.real - PATCH_PX / 2), abs(centre.imag - PATCH_PX / 2)) > PATCH_PX * 0.7:
            continue
        inside = 0 <= centre.real < width and 0 <= centre.imag < height
        wanted = inside and not doubtful[number] and DIAMETERS_PX[0] < diameter < DIAMETERS_PX[1]
        rays = _rays(outline, centre, diameter / 10)
        core = max(CORE * diameter / 2, LEAST_CORE_PX)
        for row in _cells(centre.imag, 1.5 * core):
            for column in _cells(centre.real, 1.5 * core):
                way = centre - (complex(column, row) * STRIDE_PX + (STRIDE_PX - 1) / 2 * (1 + 1j))
                distance = abs(way) / core
                rank = distance + (0 if wanted else 1)
                if distance > 1.5 or rank > nearest[row, column]:
                    continue
                nearest[row, column] = rank
                central = np.exp(-0.7 * distance**4)
                # A small bubble has few cells, and counts nearly as much as a large one.
                weight = (STRIDE_PX / core) ** 1.5
                cell = answer[:, row, column]
                cell[CENTRAL] = central
                cell[BLAME] = max(1, 1.5 * weight) if wanted else 0
                cell[SHARE] = central * weight * (1 if wanted else 0.2)
                cell[OUTLINE], cell[OUTLINE + 1] = way.real / UNIT_PX, way.imag / UNIT_PX
                for ray in range(RAYS):
                    cell[OUTLINE + 2 + ray] = np.log(rays[ray] / UNIT_PX)


@compiled
def _cells(middle: float, reach: float) -> np.ndarray:
    first, last = int((middle - reach) / STRIDE_PX), int((middle + reach) / STRIDE_PX)
    return np.arange(max(first, 0), min(last + 1, CELLS))


@compiled
def _rays(outline: np.ndarray, centre: complex, least: float) -> np.ndarray:
    """How far the outline is from the centre in each direction, at its farthest crossing."""
    rays = np.full(RAYS, least)
    for ray in range(RAYS):
        last = (outline[-1] - centre) * DIRECTIONS[ray].conjugate()
        for point in outline:
            point = (point - centre) * DIRECTIONS[ray].conjugate()
            if (point.imag > 0) != (last.imag > 0):
                share = last.imag / (last.imag - point.imag)
                rays[ray] = max(rays[ray], last.real + share * (point.real - last.real))
            last = point
    return rays
