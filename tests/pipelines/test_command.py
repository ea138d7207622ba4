import os
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

from boilscope.pipelines.cli import _summary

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


def run_main(prelude, *args, **options):
    code = f"import signal, sys\nfrom boilscope.pipelines import cli\n{prelude}\ncli.main()"
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.run([sys.executable, "-c", code, *args], timeout=60, check=False, **options)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs Linux's always full device")
def test_a_full_disk_under_the_output_gets_one_message():
    with Path("/dev/full").open("w") as full:
        run = run_main("", "--version", stdout=full)
    assert run.returncode == 2
    assert run.stderr.decode().count("\n") == 1
    assert b"No space left" in run.stderr


INTERRUPT = "signal.raise_signal(signal.SIGINT)"


@pytest.mark.parametrize(
    "while_loading",
    [
        INTERRUPT,
        f"try: {INTERRUPT}\n        except BaseException: raise ImportError('no extension')",
        f"type('A', (), {{'__del__': lambda _: {INTERRUPT}}})(); __import__('time').sleep(0.3)",
    ],
    ids=["plain", "turned into another error", "swallowed"],
)
def test_ctrl_c_while_the_libraries_load_ends_quietly(while_loading):
    prelude = f"""
signal.signal(signal.SIGINT, signal.default_int_handler)
class Finder:
    def find_spec(self, name, *_):
        if name != "typer": return
        {while_loading}
sys.meta_path.insert(0, Finder())"""
    run = run_main(prelude, "--version")
    assert (run.returncode, run.stdout, run.stderr) == (130, b"", b"")


def test_a_windows_code_page_and_wildcards_do_no_harm():
    prelude = """
def build_app():
    import types, typer, typer.core
    # On Windows, the parser expands the process's own arguments.
    typer.core.os = types.SimpleNamespace(**vars(__import__("os")) | {"name": "nt"})
    app = typer.Typer(add_completion=False)
    @app.command()
    def show(pattern: str):
        print("µΔ", pattern)
    return app
cli.build_app = build_app"""
    run = run_main(prelude, "*", env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert run.stdout.decode("cp1252").split() == ["µ\\u0394", "*"]


@pytest.mark.parametrize(
    ("low", "high", "text"), [(1.0, 1.25, "1.11±0.14"), (0.16, 7.69, "1.11 [0.16, 7.7]")]
)
def test_a_lopsided_interval_is_printed_by_its_ends(low, high, text):
    assert _summary._measure({"d": 1.11, "d_low": low, "d_high": high}, "d", 1) == text
