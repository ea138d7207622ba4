import re
from importlib.resources import files
from pathlib import Path

import pandas as pd
import pytest

from boilscope.calibration import InputError, Rig, Settings, read_rig
from boilscope.calibration.settings.resolve import apply_rig, report_unmatched, resolve_settings
from boilscope.calibration.settings.rig import update_rig
from boilscope.calibration.settings.toml_files import read_toml
from boilscope.calibration.spreadsheets.columns import COLUMNS

EXAMPLE = (files("boilscope.calibration.settings") / "example_rig.toml").read_text("utf-8")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "rig.toml"


def test_every_line_of_the_example_works_when_uncommented(path):
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", EXAMPLE), encoding="utf-16")
    rig = read_rig(path)
    assert rig.values["saturation_temperature_k"] == 327.45
    assert rig.values["background"] == path.parent / "bare.tif"
    assert rig.recordings["run12"] == {"heat_flux_w_per_m2": 5e4}
    assert rig.fluid_properties == {
        "liquid_density_kg_per_m3": 1600,
        "vapour_density_kg_per_m3": 12.5,
        "latent_heat_j_per_kg": 88e3,
        "liquid_heat_capacity_j_per_kg_k": 1100,
        "liquid_viscosity_pa_s": 4.5e-4,
        "liquid_conductivity_w_per_m_k": 0.0545,
        "surface_tension_n_per_m": 0.0085,
        "molar_mass_kg_per_mol": 0.338,
        "critical_pressure_pa": 1.83e6,
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('scael = "4um"', "nearest is 'scale'"),
        ("[recordings.a]\nsubcoolng = 2", r"recordings.a.*nearest is 'subcooling'"),
        ("scale = 47.6", "scale: .*47.6um"),
        ("scale = 47.6um", "line 1.*quotes"),
        ("heat_flux = 5", "no unit"),
        ('scale = "4um"\nscale_m_per_px = 4e-6', "two names"),
        ("format_version = 2", "Upgrade"),
        ("[camera]\nfps = 5", "not a known table"),
        ('[recordings.A]\n[recordings."a.cine"]', "one recording"),
        ("fps = nan", "finite"),
        ("```toml\nfps = 5\n```", "backticks"),
        ("cavities = [[1, 2, 3]]", "not a position"),
        ("cavities = []", "no position"),
        ('cavities = "lost.csv"', "lost.csv: cannot be read"),
    ],
)
def test_a_faulty_rig_file_is_refused_with_the_remedy(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        read_rig(path)


@pytest.mark.parametrize(
    ("value", "table", "expected"),
    [
        ("[[40, 136], [90.5, 136]]", "", ((40, 136), (90.5, 136))),
        ("[40, 90]", "", ((40,), (90,))),
        ('"holes.csv"', "Plate 2\nname;Y (px);X (px)\na;136;40,5\n", ((40.5, 136),)),
        ('"holes.csv"', "x_px\n40\n90\n", ((40,), (90,))),
    ],
)
def test_cavities_come_from_a_list_or_a_table_beside_the_rig(path, value, table, expected):
    path.with_name("holes.csv").write_text(table)
    path.write_text(f"cavities = {value}")
    settings = resolve_settings("a", rig=read_rig(path)).settings
    assert settings.cavities == expected
    assert Settings(**settings.model_dump(mode="json")) == settings


def test_a_cavity_with_half_a_position_is_refused(tmp_path):
    (tmp_path / "holes.csv").write_text("x_px,y_px\n40,136\n,136\n")
    with pytest.raises(InputError, match="x_px"):
        Settings(cavities=tmp_path / "holes.csv")


def test_updating_changes_only_the_values_given(path):
    path.write_text(EXAMPLE)
    update_rig(path, {"scale": "12.5 um"})
    assert path.read_text() == EXAMPLE.replace('scale = "47.6 um"', 'scale = "12.5 um"')


def test_updating_replaces_another_spelling_and_finds_the_override(path):
    path.write_text("scale_m_per_px = 1e-5  # lens A\n[recordings.Run1.cine]\nfps = 5")
    update_rig(path, {"scale": "20 um", "scale_uncertainty": "1 %"})
    update_rig(path, {"scale": "30 um"}, recording="run1")
    update_rig(path, {"scale": "40 um"}, recording="day 2/run1.5")
    assert "# lens A" in path.read_text()
    assert read_rig(path) == Rig(
        {"scale_m_per_px": 2e-5, "scale_uncertainty": 0.01},
        {"Run1.cine": {"fps": 5, "scale_m_per_px": 3e-5}, "day 2/run1.5": {"scale_m_per_px": 4e-5}},
    )


def test_updating_does_not_guess_that_a_similar_name_is_the_same_recording(path):
    path.write_text("[recordings.run07]\nfps = 500")
    with pytest.raises(InputError, match="this recording or another"):
        update_rig(path, {"scale": "20 um"}, recording="run07_cam2")


def test_a_broken_rig_file_is_not_overwritten(path):
    path.write_text("fps = ")
    with pytest.raises(InputError):
        update_rig(path, {"scale": "20 um"})
    assert path.read_text() == "fps = "


def test_each_source_beats_the_ones_after_it():
    sources = {
        "flag": {"flags": {"fps": "1"}},
        "conditions table": {"conditions": pd.DataFrame({"recording": ["a"], "fps": [2.0]})},
        "rig override": {"rig": Rig({"fps": 4.0}, {"a": {"fps": 3.0}})},
        "rig file": {"rig": Rig({"fps": 4.0})},
        "camera": {"camera": {"fps": 5.0}},
    }
    given = {}
    for fps, (source, more) in reversed(list(enumerate(sources.items(), start=1))):
        given |= more
        settings, conditions, origins = resolve_settings("a", **given)
        assert (settings.fps, conditions["fps"], origins["fps"]) == (fps, fps, source)


def test_a_value_that_loses_takes_what_depends_on_it_along():
    rig = Rig({"scale_m_per_px": 1e-5, "scale_uncertainty": 0.01, "saturation_temperature_k": 330})
    table = pd.DataFrame({"pressure_pa": [1e5], "frames": ["many"]})
    resolved = resolve_settings("a", flags={"scale": "20um"}, conditions=table, rig=rig)
    assert resolved.settings.scale_uncertainty is None
    assert resolved.conditions == {"scale_m_per_px": 2e-5, "pressure_pa": 1e5, "frames": "many"}


def test_a_bad_flag_is_named_and_bad_camera_metadata_is_ignored():
    with pytest.raises(InputError, match=r"^--wall-row: "):
        resolve_settings("a", flags={"wall_row": "low"})
    assert resolve_settings("a", camera={"fps": 0}).settings.fps is None


@pytest.mark.parametrize(
    ("row", "recording", "matches"),
    [
        ("RUN1.CINE", "run1", True),
        ("D:\\data\\Day1\\run1.cine", "day1/run1", True),
        ("run1", "day1/run1", True),
        ("7", "007", True),
        ("day2/run1", "day1/run1", False),
        ("run1.avi", "run1.cine", False),
        ("q_1.5", "q_1", False),
    ],
)
def test_rows_find_their_recordings(row, recording, matches):
    table = pd.DataFrame({"recording": [row], "fluid": ["water"]})
    assert ("fluid" in resolve_settings(recording, conditions=table).conditions) == matches


def test_a_stem_that_fits_two_recordings_is_refused_unless_one_has_its_own_row():
    batch = ["a/run", "b/run"]
    table = pd.DataFrame({"recording": ["run", "a/run"], "fps": [1.0, 2.0]})
    assert resolve_settings("b/run", conditions=table, recordings=batch).settings.fps == 1
    with pytest.raises(InputError, match="'a/run' or 'b/run'"):
        resolve_settings("b/run", conditions=table[:1], recordings=batch)


def test_missing_partners_are_reported_on_every_side():
    table = pd.DataFrame({"recording": ["a", "x"]})
    notes = report_unmatched(["a", "b"], conditions=table, rig=Rig({}, {"A": {}, "y": {}}))
    assert [note.split(": ")[1] for note in notes] == ["x", "b", "y"]


def test_the_rig_fills_only_what_rows_leave_empty():
    table = pd.DataFrame({"recording": ["a", "b", "c"], "subcooling_k": [1.0, None, None]})
    rig = Rig({"subcooling_k": 2.0, "fluid": "water", "view": "top"}, {"C": {"subcooling_k": 3.0}})
    assert apply_rig(table, rig).to_dict("list") == {
        "recording": ["a", "b", "c"],
        "subcooling_k": [1, 2, 3],
        "fluid": ["water"] * 3,
    }


def test_the_docs_hold_every_setting_and_column():
    docs = Path(__file__).parents[2] / "docs"
    text = "".join((docs / name).read_text("utf-8") for name in ("rig.md", "conditions.md"))
    assert [n for n, field in Settings.model_fields.items() if field.description not in text] == []
    assert [column.name for column in COLUMNS if f"`{column.name}`" not in text] == []


def test_no_break_spaces_are_spaces_except_inside_text(tmp_path):
    path = tmp_path / "pasted.toml"
    path.write_text('\xa0format_version\xa0=\xa01\xa0\nname = "a\xa0b"\xa0# note\n', "utf-8")
    assert read_toml(path, newest_version=2) == {"name": "a\xa0b"}
