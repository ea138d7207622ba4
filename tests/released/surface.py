"""List what a program can rely on: names, parameters, attributes, commands, flags and columns.

Run with a release installed, it prints the file that `test_promises.py` holds later code to.
"""

import dataclasses
import importlib
import inspect
import json
from pathlib import Path

import pandas as pd
import typer

PACKAGES = (
    "calibration",
    "models",
    "models.wall",
    "pipelines",
    "vision",
    "vision.readers",
    "vision.render",
)


def parameters(function):
    """Each as "name", with "=" if it is optional and "*" in front if only a keyword gives it."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        "*" * (p.kind is p.KEYWORD_ONLY) + p.name + "=" * (p.default is not p.empty)
        for p in found
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD) and p.name != "self"
    ]


def members(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("boilscope")]
    names = {name for base in ours for name in vars(base)} | set(getattr(kind, "model_fields", ()))
    if dataclasses.is_dataclass(kind):
        names |= {field.name for field in dataclasses.fields(kind)}
    return sorted(name for name in names if not name.startswith(("_", "model_")))


def names():
    listed = {}
    for package in PACKAGES:
        module = importlib.import_module(f"boilscope.{package}")
        for name in module.__all__:
            thing = getattr(module, name)
            listed[f"{package}.{name}"] = parameters(thing) if callable(thing) else []
            for member in members(thing) if inspect.isclass(thing) else ():
                value = getattr(thing, member, None)
                listed[f"{package}.{name}.{member}"] = (
                    parameters(value) if inspect.isroutine(value) else []
                )
    return listed


def commands():
    from boilscope.pipelines.cli import build_app

    return {
        name: [flag for option in command.params for flag in (*option.opts, *option.secondary_opts)]
        for name, command in typer.main.get_command(build_app()).commands.items()
    }


def columns():
    from boilscope import pipelines

    table = pd.read_csv(next(Path(pipelines.__file__).parent.rglob("columns.csv")), dtype=str)
    return {name: list(rows["column"]) for name, rows in table.groupby("table")}


def surface():
    return {"names": names(), "commands": commands(), "columns": columns()}


if __name__ == "__main__":
    parts = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        + "\n}"
        for part, entries in surface().items()
    ]
    print("{\n" + ",\n".join(parts) + "\n}")
