import subprocess
import sys
from importlib.metadata import version

COMMANDS = (
    "demo",
    "analyze",
    "info",
    "preview",
    "calibrate",
    "predict",
    "compare",
    "fit",
    "render",
    "simulate",
)


def test_version(cli):
    assert cli("--version") == (0, f"boilscope {version('boilscope')}\n", "")


def test_help_lists_every_command_without_loading_a_heavy_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "boilscope.pipelines", "--help"],
        capture_output=True,
        text=True,
        check=True,
    )
    assert all(command in run.stdout for command in COMMANDS)
    loaded = {line.rsplit("|", 1)[-1].strip() for line in run.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "cv2", "dask", "pint", "matplotlib"}


def test_help_shows_a_switch_without_a_value(cli):
    _, text, _ = cli("analyze", "--help")
    assert "--force" in text
    assert "bool" not in text
