"""From a picture as it is stored to a frame as it is seen: grey, upright, with square pixels."""

from dataclasses import dataclass

import numpy as np

from .pixels import fill_undefined, to_grey

# Pixels that are closer to square than this change a diameter by under 0.3 %.
SQUARE_ENOUGH = 0.005
# Binning and anamorphic video stay within this. Beyond it, a header holds no real pixel sizes.
MOST_ASPECT = 8
# A 2 × 2 pattern weaker than this share of the mean level is a grey sensor's own.
FAINTEST_MOSAIC = 0.03
# A mosaic's pattern is at least so many standard errors strong. Texture and noise are not.
MOSAIC_SIGNIFICANCE = 8
# The side of the square in which a mosaic is sought, and of the smallest frame that can show one.
MOSAIC_WINDOW_PX, SMALLEST_MOSAIC_PX = 256, 24


@dataclass(frozen=True)
class Turn:
    """One of the eight ways to lay a picture down. Rows and columns are swapped first."""

    swap: bool = False
    flip_rows: bool = False
    flip_columns: bool = False

    @classmethod
    def from_tag(cls, orientation: object) -> "Turn":
        """What the Orientation tag of TIFF and Exif asks for."""
        if not isinstance(orientation, int) or not 1 <= orientation <= 8:
            return cls()
        return cls(orientation >= 5, orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7))

    @classmethod
    def anticlockwise(cls, degrees: float) -> "Turn":
        return cls.from_tag((1, 8, 3, 6)[round(degrees / 90) % 4])

    def apply(self, frame: np.ndarray) -> np.ndarray:
        frame = frame.T if self.swap else frame
        return frame[:: -1 if self.flip_rows else 1, :: -1 if self.flip_columns else 1]


@dataclass(frozen=True)
class Appearance:
    """How a file says that its pictures are to be shown."""

    turn: Turn = Turn()
    aspect: float = 1.0
    """A stored pixel's width over its height."""
    white_is_zero: bool = False
    mosaic: bool = False

    def width(self, stored: int) -> int:
        """The stored width in square pixels. The height stays, as it does in a player."""
        square = abs(self.aspect - 1) < SQUARE_ENOUGH
        credible = 1 / MOST_ASPECT <= self.aspect <= MOST_ASPECT
        return max(round(stored * self.aspect), 1) if credible and not square else stored

    def shape(self, stored: tuple[int, int]) -> tuple[int, int]:
        """The height and width of a frame whose stored ones are given."""
        height, width = stored[0], self.width(stored[1])
        return (width, height) if self.turn.swap else (height, width)

    def grey(self, picture: np.ndarray, bit_depth: int) -> np.ndarray:
        """The brightness of a camera's picture."""
        frame = fill_undefined(to_grey(picture))
        # Programs disagree on what the tag means at one bit, and either way the edges are the same.
        if self.white_is_zero and bit_depth > 1:
            white = 2**bit_depth - 1 if frame.dtype.kind == "u" else 0
            frame = 1 - frame if frame.dtype.kind == "f" else white - frame
        return _without_mosaic(frame) if self.mosaic else frame

    def place(self, frame: np.ndarray, *, blend: bool) -> np.ndarray:
        """Make the pixels square and the frame upright. Masks and labels must not `blend`."""
        height, stored = frame.shape
        width = self.width(stored)
        if width != stored and blend and frame.dtype.name not in ("int32", "uint32", "int64"):
            import cv2

            method = cv2.INTER_LINEAR if width > stored else cv2.INTER_AREA
            wide = cv2.resize(frame.astype(np.float32), (width, height), interpolation=method)
            frame = _like(frame, wide)
        elif width != stored:
            frame = frame[:, ((np.arange(width) + 0.5) * stored / width).astype(int)]
        return self.turn.apply(frame)

    def notes(self, stored: tuple[int, int]) -> list[str]:
        """What was done that changes where a pixel lies, or how sharp it is."""
        notes = []
        if (width := self.width(stored[1])) != stored[1]:
            notes.append(
                f"The pixels are not square: the file gives their aspect as {self.aspect:.4g}. The "
                f"{stored[1]} columns are resampled to {width}, so --scale must be the height of a "
                "stored pixel."
            )
        if self.turn != Turn():
            notes.append(
                "The frames are turned or mirrored as the file asks. Rows and columns count in "
                "the upright picture."
            )
        if self.mosaic:
            notes.append(
                "The frames hold a colour camera's raw mosaic (Bayer pattern). It is averaged "
                "out, which blurs edges by about a pixel."
            )
        return notes


def shows_mosaic(picture: np.ndarray) -> bool:
    """Whether the four pixels of each 2 × 2 cell differ in the same way all over a picture."""
    if picture.ndim > 2:
        picture = to_grey(picture)
    if min(picture.shape) < SMALLEST_MOSAIC_PX:
        return False
    top, left = (max(side - MOSAIC_WINDOW_PX, 0) // 2 for side in picture.shape)
    window = picture[top : top + MOSAIC_WINDOW_PX, left : left + MOSAIC_WINDOW_PX]
    window = fill_undefined(window).astype(float)
    rows = (window[:-2] + 2 * window[1:-1] + window[2:]) / 4
    detail = window[1:-1, 1:-1] - (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:]) / 4
    cells = [detail[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    a, b, c, d = (cell.mean() for cell in cells)
    # Grey sensors have odd rows or odd columns. Colours differ both ways, or like a chessboard.
    strength = max(min(abs(a + b - c - d), abs(a - b + c - d)), abs(a - b - c + d)) / 2
    error = max(cell.std() / np.sqrt(cell.size) for cell in cells)
    return bool(strength > max(FAINTEST_MOSAIC * abs(window).mean(), MOSAIC_SIGNIFICANCE * error))


def _without_mosaic(frame: np.ndarray) -> np.ndarray:
    """These weights give (red + 2 green + blue) / 4 at every pixel, whichever colour it has."""
    import cv2

    weights = np.array([0.25, 0.5, 0.25], np.float32)
    return _like(frame, cv2.sepFilter2D(frame.astype(np.float32), -1, weights, weights))


def _like(frame: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (values if frame.dtype.kind == "f" else np.rint(values)).astype(frame.dtype)
