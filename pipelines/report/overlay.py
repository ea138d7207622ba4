"""Frames with the findings drawn on them: a sheet of a few, or a video of many."""

import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import av
import cv2
import numpy as np
from numpy.typing import ArrayLike

from .marks import MARK_COLOURS, Box, Greys, Mark

SMALLEST_PX, LARGEST_PX = 640, 1400  # longer side of a drawn frame: legible, and fits a screen
SHEET_WIDTH_PX = 2100
BAR_PX = 24
GAP_PX = 6
MOST_NUMBERED = 100  # sites: the numbers of more would hide the footage
FRACTION_BITS = 4  # OpenCV draws at whole multiples of 1/16 px
RULER_STEPS_PX = (5, 10, 20, 50, 100, 200, 500, 1000)
RULER_SPACING_PX = 70  # least distance between two numbers on the screen
INK, PAPER = (235, 235, 235), (24, 28, 34)
FONT, FONT_SCALE = cv2.FONT_HERSHEY_SIMPLEX, 0.45
KINDS = ("growing", "departure", "free", "cut off", "site")
_RGB = {kind: tuple(bytes.fromhex(colour[1:])) for kind, colour in MARK_COLOURS.items()}


@dataclass(frozen=True)
class Overlay:
    """Draws on the frames of one recording. Pictures are RGB."""

    shape: tuple[int, int]
    greys: Greys
    guides: Sequence[Mark]
    sites: Sequence[Sequence[float]] = ()
    """The number, x and y of each site."""

    @property
    def zoom(self) -> float:
        """Pixels drawn for each pixel of a whole frame."""
        return min(max(*self.shape, SMALLEST_PX), LARGEST_PX) / max(self.shape)

    def draw(
        self, frame: np.ndarray, bubbles: Sequence[Mark], caption: str, box: Box | None = None
    ) -> np.ndarray:
        """A frame with its marks and pixel rulers, above a caption. A `box` gives a close-up."""
        left, top, width, height = box = box or (0, 0, self.shape[1], self.shape[0])
        # Video needs even sides.
        size = [max(2 * round(side * self.zoom / 2), 2) for side in self.shape[::-1]]
        zoom = np.divide(size, (width, height))
        grey = self.greys(frame[top : top + height, left : left + width])
        method = cv2.INTER_LINEAR if zoom[0] > 1 else cv2.INTER_AREA
        picture = cv2.cvtColor(cv2.resize(grey, size, interpolation=method), cv2.COLOR_GRAY2RGB)

        def on_screen(points: ArrayLike, bits: int = 0) -> np.ndarray:
            exact = (np.subtract(points, (left, top)) + 0.5) * zoom - 0.5
            return np.rint(exact * 2**bits).astype(np.int32)

        for closed, marks in ((False, self.guides), (True, bubbles)):
            for kind, points in marks:
                line, weight = [on_screen(points, FRACTION_BITS)], 1 + (kind == "departure")
                cv2.polylines(picture, line, closed, _RGB[kind], weight, cv2.LINE_AA, FRACTION_BITS)
        for site, *place in self.sites:
            x, y = on_screen(place).tolist()
            if len(self.sites) > MOST_NUMBERED:
                cv2.circle(picture, (x, y), 2, _RGB["site"], cv2.FILLED)
                continue
            for colour, weight in ((PAPER, 3), (_RGB["site"], 1)):
                cv2.drawMarker(picture, (x, y), colour, cv2.MARKER_CROSS, 9, weight)
            _label(picture, f"{site:.0f}", x + 5, y + (-19 if y + 19 > size[1] else 5), "site")
        _rule(picture, box, zoom)
        return _stack([picture, _bar(picture.shape[1], [(caption, INK)])])

    def sheet(self, pictures: Sequence[np.ndarray], kinds: Sequence[str] = KINDS) -> bytes:
        """Drawn frames side by side, as a PNG file. The legend names these `kinds` of mark."""
        gap = [(0, GAP_PX), (0, GAP_PX), (0, 0)]
        tiles = [np.pad(picture, gap, constant_values=255) for picture in pictures]
        across = max(SHEET_WIDTH_PX // tiles[0].shape[1], 2)
        grid = _stack([np.hstack(tiles[i : i + across]) for i in range(0, len(tiles), across)])
        whole = _stack([grid, self._legend(grid.shape[1], kinds)])
        return cv2.imencode(".png", whole[..., ::-1])[1].tobytes()

    def video(self, pictures: Iterable[np.ndarray], rate: int) -> bytes:
        """Drawn frames as an MP4 file that plays at `rate` frames a second."""
        # H.264 plays everywhere, but not every build of FFmpeg can write it.
        codec = "libx264" if "libx264" in av.codecs_available else "mpeg4"
        file, legend = io.BytesIO(), None
        with av.open(file, "w", format="mp4") as container:
            stream = container.add_stream(codec, rate, {"preset": "superfast", "crf": "25"})
            assert isinstance(stream, av.VideoStream)
            for picture in pictures:
                if legend is None:
                    legend = self._legend(picture.shape[1], KINDS)
                    stream.height, stream.width = _stack([picture, legend]).shape[:2]
                planes: Any = cv2.cvtColor(_stack([picture, legend]), cv2.COLOR_RGB2YUV_I420)
                container.mux(stream.encode(av.VideoFrame.from_ndarray(planes, format="yuv420p")))
            container.mux(stream.encode())
        return file.getvalue()

    def _legend(self, width: int, kinds: Sequence[str]) -> np.ndarray:
        named = dict.fromkeys([*kinds, *(kind for kind, _ in self.guides)])
        return _bar(width, [(kind, _RGB[kind]) for kind in named])


def _rule(picture: np.ndarray, box: Box, zoom: np.ndarray) -> None:
    """Number the columns and rows, to read values for --wall-row, --roi and --region from."""
    left, top, width, height = box
    step = next((s for s in RULER_STEPS_PX if s * zoom[0] >= RULER_SPACING_PX), RULER_STEPS_PX[-1])
    for column in range((left // step + 1) * step, left + width, step):
        x = int((column - left + 0.5) * zoom[0])
        picture[:22, x : x + 1] = INK
        picture[:22, x + 1 : x + 2] = PAPER
        _label(picture, str(column), x + 1, 0)
    for row in range((top // step + 1) * step, top + height, step):
        y = int((row - top + 0.5) * zoom[1])
        picture[y : y + 1, :36] = INK
        picture[y + 1 : y + 2, :36] = PAPER
        _label(picture, str(row), 0, y + 1)


def _label(picture: np.ndarray, text: str, x: int, y: int, kind: str = "") -> None:
    """Put a small plate of text with its top left corner here, if it fits."""
    plate = _plate(text, _RGB.get(kind, INK))
    place = picture[y : y + plate.shape[0], x : x + plate.shape[1]]
    if min(x, y) >= 0 and place.shape == plate.shape:
        place[:] = plate


@lru_cache(maxsize=1024)
def _plate(text: str, colour: tuple[int, ...]) -> np.ndarray:
    width = cv2.getTextSize(text, FONT, FONT_SCALE, 1)[0][0]
    plate = np.full((14, width + 4, 3), PAPER, np.uint8)
    cv2.putText(plate, text, (2, 11), FONT, FONT_SCALE, colour, 1, cv2.LINE_AA)
    return plate


def _bar(width: int, words: Sequence[tuple[str, Sequence[int]]]) -> np.ndarray:
    """A line of coloured words. It is wider than `width` for footage too narrow to hold them."""
    bar, x = np.full((BAR_PX, max(width, SMALLEST_PX * 3 // 4), 3), PAPER, np.uint8), 8
    for text, colour in words:
        cv2.putText(bar, text, (x, BAR_PX - 8), FONT, FONT_SCALE, colour, 1, cv2.LINE_AA)
        x += cv2.getTextSize(text, FONT, FONT_SCALE, 1)[0][0] + 14
    return bar


def _stack(parts: Sequence[np.ndarray]) -> np.ndarray:
    width = max(part.shape[1] for part in parts)
    return np.vstack(
        [
            cv2.copyMakeBorder(
                part, 0, 0, 0, width - part.shape[1], cv2.BORDER_CONSTANT, value=PAPER
            )
            for part in parts
        ]
    )
