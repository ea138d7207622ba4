"""Everything that one recording's analysis needs and that its pixels cannot say."""

import difflib
import os
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_serializer

from .cavities import Cavities, parse_cavities
from .errors import InputError, naming
from .numerals import plain_text
from .region import Region, parse_pixels
from .units import convert, parse_quantity, parse_scale, split_quantity

SHORT_NAMES = {"scale": "scale_m_per_px", "frame_rate": "fps", "heater_area": "heater_area_m2"}


class Settings(BaseModel):
    """The settings of one recording. Each takes text as a flag gives it, and is held in SI.

    >>> Settings(scale="47.6um", fps="2.9 kHz").fps
    2900.0
    """

    model_config = ConfigDict(frozen=True, extra="forbid")

    fps: float | None = Field(
        None, description="Frames a second at which the camera recorded, such as 2900 or 2.9 kHz."
    )
    scale_m_per_px: float | None = Field(
        None, description="Length of one pixel, such as 47.6um or 21 px/mm."
    )
    scale_uncertainty: float | None = Field(
        None, description="Relative uncertainty of the scale at 95 %, such as 0.5% or 0.005."
    )
    view: Literal["side", "top"] = Field(
        "side", description="side: the wall is seen edge-on. top: the camera faces the wall."
    )
    wall_side: Literal["bottom", "top", "left", "right"] | None = Field(
        None,
        description="Where the wall lies in a side view: bottom, top, left or right. "
        "Found from the footage if not given.",
    )
    wall_row: float | None = Field(
        None, description="Pixel row of a horizontal wall. Found from the footage if not given."
    )
    wall_column: float | None = Field(
        None, description="Pixel column of a vertical wall. Found from the footage if not given."
    )
    roi: tuple[int, int, int, int] | None = Field(
        None, description="The part of the frame to analyse, in pixels: X,Y,W,H."
    )
    region: Region | None = Field(
        None,
        description="The heater in the picture, in pixels: 'rectangle X,Y,W,H', 'circle X,Y,R' "
        "or 'polygon X1,Y1 X2,Y2 X3,Y3 ...'.",
    )
    masks: bool = Field(
        False, description="The frames are masks (0 is liquid) or label images, not pictures."
    )
    background: Path | None = Field(None, description="A picture of the scene without bubbles.")
    frames: tuple[int, int | None] | None = Field(
        None,
        description="The frames to analyse, as START:STOP. They count from 0; STOP is left out.",
    )
    min_departures: int = Field(2, description="Departures that make a site active.")
    heater_area_m2: float | None = Field(
        None,
        description="Observed heater area, such as 1 cm2. A side view needs it for site density.",
    )
    cavities: Cavities | None = Field(
        None,
        description="Positions of artificial cavities in pixels: a table with x_px and y_px, or "
        "in the rig file [[X, Y], ...]. In a side view, the place along the wall is enough.",
    )

    def __init__(self, /, **values: Any) -> None:
        parsed: dict[str, Any] = {}
        for key, value in values.items():
            name = SHORT_NAMES.get(key, key)
            if name not in _PARSERS:
                raise unknown_key(key, [*_PARSERS, *SHORT_NAMES])
            if name in parsed:
                raise InputError(f"{name} is given twice, under two names. Remove one.")
            if value is not None:
                with naming(key):
                    parsed[name] = parse_setting(name, value)
        super().__init__(**parsed)
        self._check_wall()

    def _check_wall(self) -> None:
        if self.wall_row is not None and self.wall_column is not None:
            raise InputError("wall_row and wall_column are both given. Keep the one that applies.")
        if self.wall_row is not None and self.wall_side in ("left", "right"):
            raise InputError(f"a wall at the {self.wall_side} takes wall_column, not wall_row.")
        if self.wall_column is not None and self.wall_side in ("bottom", "top"):
            raise InputError(f"a wall at the {self.wall_side} takes wall_row, not wall_column.")

    @field_serializer("region")
    def _region_as_text(self, region: Region | None) -> str | None:
        return None if region is None else str(region)


def parse_setting(name: str, value: object) -> Any:
    """Check one setting and give it as `Settings` holds it."""
    return _PARSERS[name](value)


def unknown_key(key: str, known: Iterable[str]) -> InputError:
    """The error for a mistyped key, with the nearest right one."""
    nearest = difflib.get_close_matches(key.lower(), list(known), n=1, cutoff=0)
    return InputError(f"{key!r} is not a known key. The nearest is {nearest[0]!r}.")


def _positive(unit: str) -> Callable[[Any], float]:
    def parse(value: Any) -> float:
        number = parse_quantity(value, unit)
        if number <= 0:
            raise InputError(
                f"{value!r} is not above zero. Give a positive value, or leave it out."
            )
        return number

    return parse


def _one_of(*choices: str) -> Callable[[Any], str]:
    def parse(value: Any) -> str:
        word = plain_text(str(getattr(value, "value", value))).lower()
        if word not in choices:
            raise InputError(f"{value!r} is not a choice. Write one of: {', '.join(choices)}.")
        return word

    return parse


def _fraction(value: Any) -> float:
    number, unit = split_quantity(value)
    fraction = convert(number, "%", "") if unit == "%" else number
    if unit not in ("", "%") or not 0 <= fraction < 0.5:
        raise InputError(
            f"{value!r} is not a relative uncertainty from 0 to under 50 %. "
            "Write it like 0.5% or 0.005."
        )
    return fraction


def _position(value: Any) -> float:
    position = parse_quantity(value, "px")
    if position < 0:
        raise InputError(f"{value!r} is outside the frame. Pixels count from 0 at the top left.")
    return position


def _whole(value: Any, least: int) -> int:
    number, unit = split_quantity(value)
    if unit or not number.is_integer() or number < least:
        raise InputError(f"{value!r} does not fit. Give a whole number, {least} or more.")
    return int(number)


def _roi(value: Any) -> tuple[int, ...]:
    box = parse_pixels(value)
    if len(box) != 4 or min(box) < 0 or min(box[2:]) < 1 or any(side % 1 for side in box):
        raise InputError(
            f"{value!r} is not X,Y,W,H. Give four whole numbers of pixels: the left column, the "
            "top row, and a width and height above zero."
        )
    return tuple(map(int, box))


def _region(value: Any) -> Region:
    if isinstance(value, Region):
        return value
    if isinstance(value, str):
        return Region.parse(value)
    return Region("rectangle", tuple(parse_pixels(value)))


def _yes_or_no(value: Any) -> bool:
    return _one_of("true", "false", "yes", "no", "1", "0")(value) in ("true", "yes", "1")


def _path(value: Any) -> Path:
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        raise InputError(f"{value!r} is not a path. Give the name of a picture file.")
    return Path(os.path.expanduser(value))  # noqa: PTH111 (Path.expanduser raises on "~name")


def _frames(value: Any) -> tuple[int, int | None]:
    if isinstance(value, slice | range) and value.step in (None, 1):
        value = (value.start, value.stop)
    ends = re.split(r"\s*:\s*", value.strip()) if isinstance(value, str) else value
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(
            f"{value!r} is not a range of frames. Write it like 100:500, 100: or :500."
        )
    start = 0 if ends[0] in (None, "") else _whole(ends[0], 0)
    stop = None if ends[1] in (None, "") else _whole(ends[1], 0)
    if stop is not None and stop <= start:
        raise InputError(f"{value!r} holds no frame. Give START:STOP with STOP above START.")
    return start, stop


_PARSERS: dict[str, Callable[[Any], Any]] = {
    "fps": _positive("Hz"),
    "scale_m_per_px": parse_scale,
    "scale_uncertainty": _fraction,
    "view": _one_of("side", "top"),
    "wall_side": _one_of("bottom", "top", "left", "right"),
    "wall_row": _position,
    "wall_column": _position,
    "roi": _roi,
    "region": _region,
    "masks": _yes_or_no,
    "background": _path,
    "frames": _frames,
    "min_departures": lambda value: _whole(value, 1),
    "heater_area_m2": _positive("m2"),
    "cavities": parse_cavities,
}
