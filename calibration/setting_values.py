"""Each setting's value, from the text or number that a flag, a rig file or a table gives."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from .errors import InputError
from .numerals import plain_text
from .region import Region, parse_pixels
from .units import convert, parse_quantity, parse_scale, split_quantity

SEGMENTERS = ("auto", "contrast", "network")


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


def _segmenter(value: Any) -> Any:
    if callable(value) or value == "function":  # the word is what a stored result keeps of one
        return value
    if isinstance(value, str | os.PathLike) and str(value).lower().endswith(".onnx"):
        return str(_path(value).absolute())
    if (word := plain_text(str(value)).lower()) not in SEGMENTERS:
        raise InputError(
            f"{value!r} is not a choice. Write one of: {', '.join(SEGMENTERS)}, or the path of an "
            ".onnx file from boilscope train."
        )
    return word


def _bubble_size(value: Any) -> str:
    unit = split_quantity(value)[1]
    if not unit:
        raise InputError(f"{value!r} has no unit. Write it like 0.4mm or 60px.")
    unit = "px" if unit.lower().startswith(("px", "pix")) else "m"
    return f"{_positive(unit)(value):.10g} {unit}"


def _tuning(value: Any) -> dict[str, float]:
    if isinstance(value, str) and all("=" in part for part in value.split(",")):
        value = {name.strip(): n for name, n in (part.split("=", 1) for part in value.split(","))}
    if isinstance(value, Mapping):
        return {str(name): parse_quantity(number, "") for name, number in value.items()}
    steps = value if isinstance(value, list | tuple) else [value]
    if not all(hasattr(step, "model_dump") for step in steps):
        raise InputError(f"{value!r} does not fit. Write it like keep_going=0.5,gap_frames=5.")
    return {k: v for step in steps for k, v in step.model_dump(exclude_defaults=True).items()}


PARSERS: dict[str, Callable[[Any], Any]] = {
    "fps": _positive("Hz"),
    "scale_m_per_px": parse_scale,
    "scale_uncertainty": _fraction,
    "view": _one_of("side", "top", "bottom"),
    "wall_side": _one_of("bottom", "top", "left", "right"),
    "wall_row": _position,
    "wall_column": _position,
    "roi": _roi,
    "region": _region,
    "masks": _yes_or_no,
    "background": _path,
    "frames": _frames,
    "segmenter": _segmenter,
    "dry_patches": _one_of("bright", "dark"),
    "bubble_size": _bubble_size,
    "tuning": _tuning,
    "min_departures": lambda value: _whole(value, 1),
    "heater_area_m2": _positive("m2"),
}
