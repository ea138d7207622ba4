"""``boilscope train``: teach the network a rig from a few labelled pictures."""

import os
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...calibration.errors import InputError
from ._telling import say

if TYPE_CHECKING:
    from ...vision.training.lessons import Lesson
    from ...vision.training.score import Score

STEPS = 1000
FEW_BUBBLES = 20  # with fewer held out, one bubble moves the score by several hundredths
WORSE_ERROR = 0.01  # of the diameter: a smaller rise of the typical error is chance


def command(
    folder: Annotated[
        Path, typer.Argument(help="Pictures with LabelMe or COCO outlines, or label images.")
    ],
    out: Annotated[Path, typer.Option(metavar="FILE.onnx", help="The network to write.")],
    start: Annotated[
        Path | None,
        typer.Option(metavar="FILE.onnx", help="Go on from this network, not the shipped one."),
    ] = None,
    complete: Annotated[
        bool | None,
        typer.Option(
            "--complete/--partial",
            help="Whether every bubble is labelled. By default it is judged for each picture.",
            show_default=False,
        ),
    ] = None,
    steps: Annotated[int, typer.Option(min=2, help="Batches to learn from.")] = STEPS,
    seed: Annotated[int, typer.Option(min=0, help="Of the random patches.")] = 0,
) -> None:
    """Teach the network your rig from one to five labelled pictures."""
    if not (find_spec("torch") and find_spec("onnx")):
        raise InputError(
            "Training needs PyTorch and onnx. In boilscope's folder, run: pip install '.[train]'"
        )
    from ...calibration.text import write_atomically
    from ...vision.segment.network import Network
    from ...vision.training.adapt import adapt, look
    from ...vision.training.labels import read_labelled
    from ...vision.training.lessons import plan_lesson
    from ..parallel.progress import ProgressBar

    network = Network(start)
    pictures = read_labelled(folder)
    _check_writable(out)
    lessons, untaught = [], []
    for number, labelled in enumerate(pictures):
        untaught.append(look(network, labelled))
        lessons.append(plan_lesson(labelled, untaught[-1], complete, number))
        say(_describe(lessons[-1]))
    with ProgressBar("Training", total=steps) as bar:
        adapted = adapt(network, lessons, untaught, steps, seed, bar.advance)
    write_atomically(out, adapted.network)
    for line in _verdict(adapted.before, adapted.after):
        say(line)
    say(f"Wrote {out}. Use it with: boilscope analyze ... --segmenter {out}")


def _check_writable(out: Path) -> None:
    """Before the minutes of training, not after."""
    if out.suffix.lower() != ".onnx" or out.is_dir():
        raise InputError(f"--out {out} must name a file that ends in .onnx, such as rig.onnx.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out.parent} cannot be made: {error.strerror}.") from None
    if not os.access(out.parent, os.W_OK):
        raise InputError(f"{out.parent} cannot be written to. Give another --out.")


def _describe(lesson: "Lesson") -> str:
    text = f"{lesson.labelled.name}: {len(lesson.labelled.bubbles)} bubbles"
    if not lesson.known.all():
        text += f", in the {100 * lesson.known.mean():.0f} % of the picture that counts as labelled"
    if lesson.skipped:
        text += f"; {len(lesson.skipped)} more look skipped, and count neither way"
    return text


def _verdict(before: "Score", after: "Score") -> list[str]:
    if not before.true:
        return ["Too few bubbles are labelled to hold any out, so there is no score."]

    def row(name: str, score: "Score") -> str:
        values = (score.f1, score.precision, score.recall)
        cells = "".join(f"{value:11.2f}" for value in values)
        return f"{name:8}{cells}{100 * score.typical_error:14.1f} %".replace("nan", "  -")

    lines = [
        f"\nOn {before.true} held-out bubbles:",
        f"{'':8}{'F1':>11}{'precision':>11}{'recall':>11}{'diameter error':>16}",
        row("before", before),
        row("after", after),
        "",
    ]
    coarser = after.typical_error > before.typical_error + WORSE_ERROR
    if after.f1 < before.f1 or (after.f1 == before.f1 and coarser):
        lines.append(
            "Warning: it got worse. Keep the network that you had, or check the labels and add "
            "more."
        )
    if before.true < FEW_BUBBLES:
        lines.append("So few bubbles give only a rough score. Label more for a surer one.")
    return lines
