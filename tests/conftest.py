from pathlib import Path

import pytest
from hypothesis import settings

from boilscope.pipelines.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real footage and camera files that lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "footage").is_dir():
        pytest.skip("the real footage and camera files (../shared) are not here")
    return folder


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; give its exit status, output and error output."""

    def run(*args):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(arg) for arg in args])
        return (stop.value.code or 0, *capsys.readouterr())

    return run
