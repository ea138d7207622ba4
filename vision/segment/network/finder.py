"""Run the network over a picture at each size that its bubbles may have."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import cv2
import numpy as np

from .edges import settle
from .encoding import DIAMETERS_PX, MULTIPLE_PX, RAYS, STRIDE_PX, encode, levelled
from .file import SHIPPED, open_session
from .votes import SURE_SIZES_PX, Votes, elect, read_cells, stands_out

LEAST_CONFIDENCE = 0.4
POINTS = 64  # of a finished outline; its polygon is 0.08 % smaller than the curve
UPSAMPLING = np.fft.irfft(np.fft.rfft(np.eye(RAYS))[:, : RAYS // 2], POINTS) * POINTS / RAYS
FEW_POINTS_PX = 48  # up to this diameter, the edge is read along the rays alone
TILE_PX, OVERLAP_PX = 768, 64  # a larger picture is cut up, so that memory stays flat
LARGEST_ZOOM = 2.0
LARGEST_PASS_PX = 5_000_000  # no picture is enlarged beyond this without being asked


@dataclass(frozen=True)
class Found:
    """The bubbles of one picture, the largest first."""

    outlines: np.ndarray  # [bubble, point, xy]; pixel centres are at whole numbers
    confidence: np.ndarray  # 0 to 1
    seen_share: np.ndarray  # of the outline that follows a clear edge
    contrast: np.ndarray  # the step at that edge, where 1 is from the liquid to black or white


class Network:
    """The shipped network, or the one in the file ``path``. Threads may share it."""

    def __init__(self, path: str | Path | None = None) -> None:
        self.path = SHIPPED if path is None else Path(path).expanduser().absolute()
        open_session(self.path)

    @property
    def knows_backgrounds(self) -> bool:
        """What it was taught on pictures alone may not hold when it sees a static scene too."""
        notes = open_session(self.path).get_modelmeta().custom_metadata_map
        return bool(notes.get("backgrounds") != "no")

    def find(
        self,
        picture: np.ndarray,
        background: np.ndarray | None = None,
        sizes_px: tuple[float, float] | None = None,
        *,
        thorough: bool = False,
        face_on: bool = False,
        least_confidence: float = LEAST_CONFIDENCE,
        largest_zoom: float = LARGEST_ZOOM,
    ) -> Found:
        """Outline the bubbles of a grey picture.

        ``background`` is the static scene, in the same grey levels. ``sizes_px`` are the smallest
        and largest diameters to look for; bubbles somewhat beyond them may be found too.
        ``thorough`` is for a picture that no other frame can vouch for: it looks at more sizes and
        in a mirror too, is stricter, and takes about six times as long. ``largest_zoom`` bounds
        the time, at the cost of the smallest bubbles.

        The network doubts a bubble just below its like, as an image in the wall. ``face_on`` says
        that no wall mirrors them, so it gets the picture with rows and columns swapped.
        """
        scenes = levelled(picture, background)
        if face_on:
            scenes = [cv2.transpose(scene) for scene in scenes]
        zooms = choose_zooms(picture.shape, sizes_px, thorough, largest_zoom)
        parts = [Votes(np.zeros((0, RAYS), complex), np.zeros(0), np.zeros(0, int))]
        for number, zoom in enumerate(zooms):
            for outlines, strengths in self._look(scenes, zoom, thorough and number % 2 == 1):
                parts.append(Votes(outlines, strengths, np.full(len(strengths), number)))
        votes = Votes(*map(np.concatenate, zip(*parts, strict=True)))
        outlines, confidence = elect(votes, zooms, scenes[0], least_confidence)
        if thorough and self.path == SHIPPED:  # a taught network knows where to draw this line
            kept = stands_out(outlines, confidence)
            outlines, confidence = outlines[kept], confidence[kept]
        if thorough or not sizes_px or sizes_px[1] > FEW_POINTS_PX:
            outlines, seen_share, contrast = settle(outlines @ UPSAMPLING, scenes[0])
        else:
            outlines, seen_share, contrast = settle(outlines, scenes[0])
            outlines = outlines @ UPSAMPLING
        if face_on:
            outlines = 1j * outlines[:, ::-1].conj()
        return Found(np.dstack([outlines.real, outlines.imag]), confidence, seen_share, contrast)

    def _look(
        self, scenes: list[np.ndarray], zoom: float, mirrored: bool
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The votes of one pass, tile by tile, in the picture's own pixels."""
        session = open_session(self.path)
        rows, columns = scenes[0].shape
        scenes = [resize(scene[:, ::-1] if mirrored else scene, zoom) for scene in scenes]
        height, width = scenes[0].shape
        for (down, own_rows), (across, own_columns) in product(_tiles(height), _tiles(width)):
            picture, *background = (scene[down, across] for scene in scenes)
            channels = _padded(encode(picture, background[0] if background else None))
            cells = session.run(None, {"picture": channels[None]})[0][0]
            outlines, strengths = read_cells(cells[:, own_rows, own_columns])
            x = outlines.real + across.start + own_columns.start * STRIDE_PX
            y = outlines.imag + down.start + own_rows.start * STRIDE_PX
            x, y = (x + 0.5) * columns / width - 0.5, (y + 0.5) * rows / height - 0.5
            if mirrored:
                opposite = (RAYS // 2 - np.arange(RAYS)) % RAYS
                x, y = columns - 1 - x[:, opposite], y[:, opposite]
            yield x + 1j * y, strengths


def choose_zooms(
    shape: tuple[int, ...],
    sizes_px: tuple[float, float] | None,
    thorough: bool,
    largest_zoom: float = LARGEST_ZOOM,
) -> np.ndarray:
    """By how much to resize the picture for each pass, the largest first."""
    if sizes_px is None:
        first = LARGEST_ZOOM if thorough else 1.0
        while first > 1 and np.prod(shape) * first**2 > LARGEST_PASS_PX:
            first /= np.sqrt(2)
        last = min(first, SURE_SIZES_PX[1] / min(max(shape), 1.5 * min(shape)))
    else:
        smallest, largest = sizes_px
        # Enlarging is dear, so the smallest bubbles may be a little under the sure sizes.
        first = min(LARGEST_ZOOM, max(min(1, 14 / smallest), DIAMETERS_PX[0] / smallest))
        last = SURE_SIZES_PX[1] / largest
        if last >= first:
            first = last = min(np.sqrt(first * last), max(first, 1))
    first, last = min(first, largest_zoom), min(last, largest_zoom)
    step = np.sqrt(2) if thorough else 2
    return first / step ** np.arange(np.ceil(np.log(first / last) / np.log(step) - 0.1) + 1)


def resize(picture: np.ndarray, zoom: float) -> np.ndarray:
    size = [max(1, round(side * zoom)) for side in picture.shape[::-1]]
    if zoom >= 1:
        return cv2.resize(picture, size, interpolation=cv2.INTER_CUBIC)
    # Above a half, linear weights skip no pixel, and take a fifth of the time.
    return cv2.resize(
        picture, size, interpolation=cv2.INTER_AREA if zoom < 0.6 else cv2.INTER_LINEAR
    )


def _tiles(side: int) -> Iterator[tuple[slice, slice]]:
    """Along one side: each tile's pixels, and those of its cells that it answers for."""
    count = -(-side // TILE_PX)
    length = -(-side // (count * MULTIPLE_PX)) * MULTIPLE_PX
    for start in range(0, side, length):
        first, end = max(0, start - OVERLAP_PX), min(side, start + length)
        own = slice((start - first) // STRIDE_PX, -(-(end - first) // STRIDE_PX))
        yield slice(first, end + OVERLAP_PX), own


def _padded(channels: np.ndarray) -> np.ndarray:
    padding = [(0, 0), *((0, -side % MULTIPLE_PX) for side in channels.shape[1:])]
    return np.pad(channels, padding) if np.any(padding) else channels
