"""The part of the picture that is heater: a rectangle, circle or polygon in pixels."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from string import ascii_lowercase
from typing import TYPE_CHECKING, Literal

from .errors import InputError
from .numerals import plain_text

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray

_FORMS = '"rectangle X,Y,W,H", "circle X,Y,RADIUS" or "polygon X1,Y1 X2,Y2 X3,Y3 ..."'
_Point = tuple[float, float]


@dataclass(frozen=True)
class Region:
    """An area of the whole frame, in which pixel centres lie at whole numbers.

    The `coordinates` of a rectangle are its first column, first row, width and height; of a
    circle, its centre and radius; of a polygon, x and y of each corner in turn.
    """

    kind: Literal["rectangle", "circle", "polygon"]
    coordinates: tuple[float, ...]

    def __post_init__(self) -> None:
        values = tuple(parse_pixels(self.coordinates))
        object.__setattr__(self, "coordinates", values)
        count = len(values)
        complete = {
            "rectangle": count == 4,
            "circle": count == 3,
            "polygon": count >= 6 and count % 2 == 0,
        }
        if not complete.get(self.kind):
            raise InputError(f"'{self}' is not a region. Write {_FORMS}.")
        if self.kind == "polygon" and any(_cross(*pair) for pair in combinations(self._edges, 2)):
            raise InputError(f"the edges of '{self}' cross. List the corners in order around it.")
        if self.area_px == 0 or (self.kind != "polygon" and min(values[2:]) <= 0):
            raise InputError(f"'{self}' has no area. Give it a size above zero.")

    @classmethod
    def parse(cls, text: str) -> Region:
        """Read "rectangle X,Y,W,H" (or just "X,Y,W,H"), "circle X,Y,R" or "polygon X,Y X,Y ..."."""
        text = text.strip().lower()
        numbers = text.lstrip(ascii_lowercase)
        word = text.removesuffix(numbers)
        kind = {"": "rectangle", "rect": "rectangle"}.get(word, word)
        return cls(kind, tuple(parse_pixels(numbers.lstrip(":= "))))  # type: ignore[arg-type]

    def __str__(self) -> str:
        values = [repr(value).removesuffix(".0") for value in self.coordinates]
        if self.kind == "polygon":
            pairs = (",".join(values[i : i + 2]) for i in range(0, len(values), 2))
            return f"polygon {' '.join(pairs)}"
        return f"{self.kind} {','.join(values)}"

    @property
    def area_px(self) -> float:
        """The area in square pixels, including any part that lies outside the frame."""
        if self.kind == "rectangle":
            return self.coordinates[2] * self.coordinates[3]
        if self.kind == "circle":
            return math.pi * self.coordinates[2] ** 2
        return abs(sum(x0 * y1 - x1 * y0 for (x0, y0), (x1, y1) in self._edges)) / 2

    def contains(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        """Whether each point lies in the region."""
        import numpy as np

        x, y = np.asarray(x, float), np.asarray(y, float)
        if self.kind == "rectangle":
            left, top, width, height = self.coordinates
            # A pixel reaches half a unit to each side of its centre.
            across, down = x - left + 0.5, y - top + 0.5
            return (across >= 0) & (across < width) & (down >= 0) & (down < height)
        if self.kind == "circle":
            centre_x, centre_y, radius = self.coordinates
            return np.hypot(x - centre_x, y - centre_y) <= radius
        inside = np.zeros(np.broadcast(x, y).shape, bool)
        for (x0, y0), (x1, y1) in self._edges:
            if y0 != y1:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
        return inside

    def mask(self, shape: tuple[int, ...]) -> NDArray[np.bool_]:
        """The pixels of a frame of this shape (rows, columns) whose centres lie in the region."""
        import numpy as np

        return self.contains(np.arange(shape[1]), np.arange(shape[0])[:, None])

    @property
    def _edges(self) -> list[tuple[_Point, _Point]]:
        corners = list(zip(self.coordinates[::2], self.coordinates[1::2], strict=True))
        return list(zip(corners, corners[1:] + corners[:1], strict=True))


def parse_pixels(value: object) -> list[float]:
    """Read a list of pixel coordinates, given as text such as "10,20,300,200" or as numbers."""
    items = re.findall(r"[^\s,;()\[\]]+", plain_text(value)) if isinstance(value, str) else value
    try:
        values = [float(item) for item in items] if isinstance(items, Iterable) else [math.nan]
    except (TypeError, ValueError):
        values = [math.nan]
    if not all(map(math.isfinite, values)):
        raise InputError(
            f"{value!r} is not a list of pixel coordinates. Write it like 10,20,30,40."
        )
    return values


def _cross(first: tuple[_Point, _Point], second: tuple[_Point, _Point]) -> bool:
    def straddles(line: tuple[_Point, _Point], ends: tuple[_Point, _Point]) -> bool:
        (x0, y0), (x1, y1) = line
        return math.prod((x1 - x0) * (y - y0) - (y1 - y0) * (x - x0) for x, y in ends) < 0

    return straddles(first, second) and straddles(second, first)
