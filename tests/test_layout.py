"""Imports run one way, and only the pipelines know Dask and the terminal."""

import ast
from collections import defaultdict
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_USE = {
    "calibration": set(),
    "models": set(),
    "vision": {"calibration"},
    "pipelines": {"calibration", "models", "vision"},
}
PIPELINES_ONLY = {"dask", "distributed", "loky", "rich", "typer"}


def imports(path):
    """The full dotted names that a source file imports, as lists."""
    package = ["boilscope", *path.relative_to(ROOT).parent.parts]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            module = node.module.split(".") if node.module else []
            yield from ([*base, *module, alias.name] for alias in node.names)


def imported_by(folder):
    return [
        name
        for path in (ROOT / folder).rglob("*.py*")
        if path.suffix in (".py", ".pyi")
        for name in imports(path)
    ]


@pytest.mark.parametrize("folder", MAY_USE)
def test_imports_run_one_way(folder):
    names = imported_by(folder)
    siblings = {name[1] for name in names if name[0] == "boilscope"} & set(MAY_USE) - {folder}
    assert siblings == MAY_USE[folder]
    # Dask's arrays are a kind of data. Its schedulers are not.
    used = {name[0] for name in names if name[:2] != ["dask", "array"]}
    assert folder == "pipelines" or not used & PIPELINES_ONLY


def test_the_renderer_and_the_analysis_share_no_code():
    def parts(folder):
        return {name[2] for name in imported_by(folder) if name[:2] == ["boilscope", "vision"]}

    assert parts("vision/render") <= {"render", "compiled"}
    for analysis in ("preprocess", "segment", "link", "departures"):
        assert "render" not in parts(f"vision/{analysis}")


def defining_module(name):
    """The path, as a tuple, of the source file or package that a dotted name comes from."""
    parts = tuple(name[1:])
    while not (ROOT.joinpath(*parts).is_dir() or ROOT.joinpath(*parts).with_suffix(".py").exists()):
        parts = parts[:-1]
    return parts


def test_no_files_and_no_folders_import_one_another_in_a_circle():
    uses = defaultdict(set)
    for path in (path for folder in MAY_USE for path in (ROOT / folder).rglob("*.py")):
        user = path.relative_to(ROOT).with_suffix("").parts
        for used in (defining_module(name) for name in imports(path) if name[0] == "boilscope"):
            # The two are compared in the deepest folder that holds both.
            depth = next((i for i, (a, b) in enumerate(zip(user, used, strict=False)) if a != b), 0)
            if depth:
                uses["/".join(user[: depth + 1])].add("/".join(used[: depth + 1]))
    assert "pipelines/store" in uses["pipelines/analysis"]
    TopologicalSorter(uses).prepare()
