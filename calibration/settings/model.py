"""Everything that one recording's analysis needs and that its pixels cannot say."""

import difflib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_serializer

from ..errors import InputError, naming
from ..region import Region
from ..setting_values import PARSERS
from .cavities import Cavities, parse_cavities

SHORT_NAMES = {"scale": "scale_m_per_px", "frame_rate": "fps", "heater_area": "heater_area_m2"}
_PARSERS = PARSERS | {"cavities": parse_cavities}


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
    view: Literal["side", "top", "bottom"] = Field(
        "side",
        description="side: the wall is seen edge-on. top: the camera faces the wall. "
        "bottom: it looks through a clear heater.",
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
    segmenter: str | Callable[..., Any] = Field(
        "auto",
        description="What outlines the bubbles: auto, contrast, network, or an .onnx file from "
        "boilscope train.",
    )
    bubble_size: str | None = Field(
        None, description="The usual diameter to look for, such as 0.4mm or 60px."
    )
    dry_patches: Literal["bright", "dark"] | None = Field(
        None,
        description="How dry wall looks in a bottom view: bright or dark. "
        "Found from the footage if not given.",
    )
    tuning: dict[str, float] | None = Field(
        None, description="Changes to the steps' own numbers, such as keep_going=0.5,gap_frames=5."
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

    @property
    def bubble_size_px(self) -> float | None:
        """`bubble_size` in pixels."""
        if self.bubble_size is None:
            return None
        number, unit = self.bubble_size.split()
        if unit == "px":
            return float(number)
        if self.scale_m_per_px is None:
            raise InputError(
                "--bubble-size is a length, so it needs --scale. Or give it like 60px."
            )
        return float(number) / self.scale_m_per_px

    @field_serializer("segmenter")
    def _function_as_text(self, segmenter: str | Callable[..., Any]) -> str:
        return "function" if callable(segmenter) else segmenter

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
