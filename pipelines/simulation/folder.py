"""The folder of a simulation's tables and pictures."""

import json
from collections.abc import Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...calibration.errors import InputError
from ..store.ledger import FORMAT_VERSION, read_versioned, write_files

RECORD = "simulation.json"


def check_folder(folder: Path, kind: str) -> Path:
    """Find out before the work whether the folder can take a ``plate`` or a ``pore``."""
    if (folder / "result.json").exists():
        raise InputError(
            f"{folder} holds a recording's own sites.csv and departures.csv. Choose another --out."
        )
    if folder.exists():
        write_files(folder, {})
        earlier = read_versioned(folder / RECORD) or {}
        if other := {"plate", "pore"} & earlier.keys() - {kind}:
            raise InputError(f"{folder} holds a simulated {other.pop()}. Choose another --out.")
    return folder


def record_bytes(summary: Mapping[str, Any], **case: Any) -> bytes:
    """The content of the record: the summary, and then what was simulated."""
    record = {
        "format_version": FORMAT_VERSION,
        "boilscope": version("boilscope"),
        **{name: None if pd.isna(value) else value for name, value in summary.items()},
        **case,
    }
    return json.dumps(record, indent=1, default=np.generic.item).encode()
