"""The flags for a recording's settings, shared by the commands that look at footage.

Each is text until `calibration` has read it, so a flag takes what the rig file takes.
"""

from pathlib import Path
from typing import Annotated, Any

import typer


def _flag(metavar: str, text: str, panel: str = "The rig") -> Any:
    return typer.Option(metavar=metavar, help=text, show_default=False, rich_help_panel=panel)


def _where(metavar: str, text: str) -> Any:
    return _flag(metavar, text, "What to analyse")


Config = Annotated[Path | None, _flag("RIG.toml", "The rig file. A flag beats its values.")]
Conditions = Annotated[
    Path | None, _flag("RUNS.csv", "The conditions table, CSV or xlsx: one row a recording.")
]
Fps = Annotated[
    str | None, _flag("RATE", "Frames a second, such as 2900. Read from the camera if not given.")
]
Scale = Annotated[str | None, _flag("LENGTH", "Length of one pixel, such as 47.6um or '21 px/mm'.")]
ScaleUncertainty = Annotated[
    str | None, _flag("SHARE", "Relative uncertainty of the scale at 95 %, such as 0.5%.")
]
View = Annotated[
    str | None,
    _flag(
        "side|top|bottom",
        "side (the default): the wall is seen edge-on. top: face-on. bottom: through it.",
    ),
]
WallRow = Annotated[
    str | None, _flag("ROW", "Pixel row of a horizontal wall. Found from the footage if not given.")
]
WallColumn = Annotated[str | None, _flag("COLUMN", "Pixel column of a vertical wall.")]
WallSide = Annotated[
    str | None, _flag("SIDE", "Where the wall lies in the picture: bottom, top, left or right.")
]
HeaterArea = Annotated[
    str | None,
    _flag("AREA", "Observed heater area, such as '1 cm2'. A side view needs it for site density."),
]
Cavities = Annotated[
    Path | None, _flag("TABLE", "The artificial cavities: a table with x_px and, if known, y_px.")
]
Roi = Annotated[str | None, _where("X,Y,W,H", "The part of the frame to analyse, in pixels.")]
Region = Annotated[
    str | None,
    _where(
        "SHAPE",
        "The heater, in pixels: 'rectangle X,Y,W,H', 'circle X,Y,R' or 'polygon X1,Y1 X2,Y2 ...'.",
    ),
]
Masks = Annotated[
    bool | None,
    typer.Option(
        "--masks/--no-masks",
        help="The frames are masks (0 is liquid) or label images from another segmenter.",
        show_default=False,
        rich_help_panel="What to analyse",
    ),
]
Background = Annotated[Path | None, _where("PICTURE", "A picture of the scene without bubbles.")]
Frames = Annotated[
    str | None, _where("START:STOP", "The frames to analyse. They count from 0; STOP is left out.")
]
MinDepartures = Annotated[
    str | None, _where("N", "Departures that make a site active; 2 if not given.")
]
Segmenter = Annotated[
    str | None,
    _where("KIND", "auto (the default), contrast, network, or an .onnx file from boilscope train."),
]
BubbleSize = Annotated[str | None, _where("SIZE", "The usual diameter, such as 0.4mm or 60px.")]
DryPatches = Annotated[str | None, _where("bright|dark", "How dry wall looks in a bottom view.")]
Tuning = Annotated[
    str | None, _where("NAME=N,...", "Change the steps' own numbers, listed in docs/python.md.")
]
