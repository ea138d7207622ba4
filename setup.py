"""Install the top-level folders as the namespace package ``boilscope``.

``vision``, ``pipelines`` and ``models`` are taken on PyPI, and a lab's own ``calibration.py``
would shadow ours, so none of them is installed under its bare name.
"""

from pathlib import Path

from setuptools import find_packages, setup

FOLDERS = ("calibration", "models", "pipelines", "sample_videos", "vision")
HERE = Path(__file__).parent

setup(
    packages=[f"boilscope.{folder}" for folder in FOLDERS]
    + [
        f"boilscope.{folder}.{subpackage}"
        for folder in FOLDERS
        for subpackage in find_packages(str(HERE / folder))
    ],
    package_dir={f"boilscope.{folder}": folder for folder in FOLDERS},
    package_data={
        "": ["py.typed", "*.pyi", "*.toml", "*.csv", "*.html", "*.css", "*.js", "*.onnx"]
    },
)
