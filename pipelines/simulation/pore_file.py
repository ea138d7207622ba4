"""Pore files: TOML whose keys and units are written as in the rig file."""

import os

from ...calibration.settings.toml_files import VERSION_KEY
from ...calibration.spreadsheets.columns import Column
from ...models.pore import Pore
from .case_file import FLUID, read_values, reading, require, take_fluid

KEYS = (
    *(Column(f"{name}_m", "m") for name in ("pore_diameter", "cell")),
    *(Column(f"domain_{name}_m", "m") for name in ("radius", "height")),
    Column("wall_superheat_k", "K", "superheat", difference=True, bare=True),
    Column("bubbles", "1", bare=True),
    Column("fps", "Hz", "frame_rate", bare=True),
    *FLUID,
)


def read_pore(source: str | os.PathLike[str]) -> Pore:
    """Read a pore file, or the shipped ``murthy-pore``."""
    with reading(source) as document:
        values = read_values(document, KEYS, [VERSION_KEY])
        require(values, ["pore_diameter_m", "wall_superheat_k"], "docs/pore.md")
        return Pore(fluid=take_fluid(values), **values)
