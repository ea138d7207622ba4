import subprocess
import sys

from boilscope.pipelines.review import teaching

TRAINER = """
import pathlib, sys
from boilscope.pipelines.parallel import progress
progress.SHOW_AFTER_S = 0
print(sys.argv[-1], flush=True)
with progress.ProgressBar("Training", total=4) as bar:
    bar.advance(3)
    bar._delay.join()
pathlib.Path(sys.argv[-2]).touch()"""


def test_the_page_sees_the_trainings_lines_and_the_share_that_its_bar_shows(tmp_path, monkeypatch):
    start = subprocess.Popen
    monkeypatch.setattr(teaching, "can_train", lambda: True)
    monkeypatch.setattr(
        subprocess,
        "Popen",
        lambda command, **options: start([sys.executable, "-c", TRAINER, *command[-2:]], **options),
    )
    (tmp_path / teaching.LABELS).mkdir()
    (tmp_path / teaching.LABELS / "taught-1.onnx").touch()
    job = teaching.train(tmp_path, 4)
    job._thread.join()
    state = job.state()
    assert (state["share"], state["lines"], state["error"]) == (0.75, ["--steps=4"], None)
    assert state["result"].endswith("taught-2.onnx")
