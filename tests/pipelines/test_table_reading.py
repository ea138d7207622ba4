"""What was understood of a table reaches the terminal, the note and the report."""

import os
import re
from html import unescape
from pathlib import Path

import numpy as np
import pytest
import tifffile

from boilscope.pipelines import analyze
from boilscope.pipelines.cli import analyze as analyze_command
from boilscope.pipelines.cli import compare, predict

MANUAL = (Path(__file__).parents[2] / "docs" / "conditions.md").read_text("utf-8")
TABLE, LISTED = re.findall(r"```\n(.*?)```", MANUAL, re.DOTALL)[:2]


@pytest.fixture
def table(tmp_path):
    (tmp_path / "runs.csv").write_text(TABLE, encoding="utf-8")
    return tmp_path / "runs.csv"


def test_predict_prints_the_manuals_list_and_the_rig_file_answers_its_question(table, capsys):
    predict.command(table, ["tolubinsky-kostanchuk"])
    assert LISTED in capsys.readouterr().err
    rig = table.with_name("rig.toml")
    rig.write_text('[columns]\nFM1 = "mass_flux"')
    predict.command(table, ["tolubinsky-kostanchuk"], rig)
    said = capsys.readouterr().err
    assert "mass_flux_kg_per_m2_s, in kg/m2 s" in said
    assert "?" not in said


def test_compare_prints_the_list_and_scores_no_average(table, capsys):
    table.write_text("Run,dTsub,Dd (mm)\na,4,0.5\nb,6,0.3\nAverage,5,0.4")
    compare.command(table, table.parent / "out", ["tolubinsky-kostanchuk"])
    assert "departure_diameter_m, in mm" in capsys.readouterr().err
    assert "departure_diameter_m, in mm" in (table.parent / "out/report.html").read_text("utf-8")
    assert "Average" not in (table.parent / "out/comparison.csv").read_text("utf-8")


def test_analyze_keeps_the_list_and_notes_the_rate_that_lost(table, capsys, monkeypatch):
    monkeypatch.setattr(os, "environ", dict(os.environ))  # The command limits the threads there.
    table.write_text("Test,Take rate (fps),Operator\nRun 1,2000,Ann\nRun 2,1000,Ann")
    rig, stack, out = (table.with_name(name) for name in ("rig.toml", "run01.tif", "out"))
    rig.write_text('fps = 3000\nscale = "40 um"')
    tifffile.imwrite(stack, np.random.default_rng(0).integers(120, 130, (20, 48, 48), np.uint8))
    with pytest.raises(analyze_command.typer.Exit):
        analyze_command.command([stack], out, config=rig, conditions=table, workers=1)
    assert "Take rate (fps)  fps" in "".join(capsys.readouterr())
    assert "Take rate (fps)  fps" in unescape((out / "report.html").read_text("utf-8"))
    with pytest.warns(UserWarning, match="Run"):
        note = analyze(stack, out=out, config=rig, conditions=table).summary.note[0]
    assert "2000 frames/s from the conditions table, not 3000 from the rig file" in note
