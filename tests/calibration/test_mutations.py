"""Damaged tables and rig files end in a result or a clear error.

For a long run, set BOILSCOPE_MUTATIONS to the number of mutants of each file.
"""

import io
import os
import random
import zipfile

import openpyxl
import pytest

from boilscope.calibration import InputError, read_conditions, read_rig
from boilscope.calibration.settings.resolve import (
    apply_rig,
    report_conflicts,
    report_unmatched,
    resolve_settings,
)
from boilscope.calibration.spreadsheets.tables import in_si

MUTANTS = int(os.environ.get("BOILSCOPE_MUTATIONS", 30))
ROWS = [
    ["Recording", "Fluid", "p (kPa g)", "q (×10⁴ W/m²)", "ΔTsub", "fps", "Scale (px/mm)", "roi"],
    ["Run 01", "water", "20", "2.5 ± 0.1", "2 °C", "2.000", "21", "0 0 9 9"],
    ["run02", "FC-72", "1e1", "4", "n/a", "4000", "21", ""],
    ["Average", "", "15", "3.25", "2", "3000", "21", ""],
]
RIG = """format_version = 1
scale = "47.6 um"
pressure = "0.1 barg"
atmospheric_pressure = "98 kPa"
view = "top"
roi = "0,100,1024,400"
region = "polygon 0,0 9,0 5,8"
frames = "100:5000"
background = "bare.tif"
cavities = [[240, 412], [520, 412]]
[columns]
"HFS1" = "heat_flux (W/cm2)"
[fluid_properties]
latent_heat = "88 kJ/kg"
[recordings."day2/run03"]
fps = 2900
"""
PIECES = [
    *"\0\"'\n\r\t ,;|()[]{}#=:±×^/.-_%°\\é⁹①٣",
    *("  ", "1e999", "10^99", "9" * 400, "nan", "-inf", "0", "true", "[[", "2024-03-05", "\ufeff"),
    *("Units", "Mean", "low", "mw", " per ", "g", "\\u0000", "(" * 1200, "[" * 1200, "a" * 3000),
]


def joined(rows, mark):
    return "".join(mark.join(row) + "\n" for row in rows).encode()


def workbook():
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append([int(cell) if cell.isdigit() else cell for cell in row])
    book.active.merge_cells("G2:G3")
    book.save(saved := io.BytesIO())
    return saved.getvalue()


TABLES = {
    "title": b"Mass flux: 300 kg/m2 s\n" + joined(ROWS, ","),
    "origin": b"Run\tHeat flux\tHFS1\tG\n\tW/cm2\tW/cm2\tkg/m2s\n\tnet\tsd\t\na\t2,5\t1\t300\n",
    "sideways": joined(zip(*ROWS, strict=True), ";"),
    "spaces": joined([[cell.ljust(16) for cell in row] for row in ROWS], ""),
    "utf-16": joined(ROWS, "\t").decode().encode("utf-16"),
    "workbook": workbook(),
}


def mutate(data, rng):
    if data.startswith(b"PK") and rng.random() < 0.8:
        # Damage inside the archive gets past its checksums.
        source, saved = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
        with zipfile.ZipFile(saved, "w") as target:
            for name in source.namelist():
                part = source.read(name)
                target.writestr(name, mutate(part, rng) if "sheet1" in name else part)
        return saved.getvalue()
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.randrange(len(data) + 1)
        end, other = start + rng.choice([0, 0, 1, 1, 3, 12, 9999]), rng.randrange(len(data) + 1)
        piece = rng.choice(PIECES).encode()
        new = rng.choice([b"", rng.randbytes(1), data[other : other + 20], piece, piece])
        data = data[:start] + new + data[end:]
    return data


def use(table=None, rig=None):
    batch = ["run01", "run02", "day2/run03"]
    report_unmatched(batch, conditions=table, rig=rig)
    resolve_settings("run01", conditions=table, rig=rig, recordings=batch)
    report_conflicts("run01", conditions=table, rig=rig, recordings=batch)


@pytest.mark.parametrize("name", [*TABLES, "rig"])
def test_a_damaged_file_is_read_or_refused(tmp_path, name):
    table, rig = tmp_path / "runs.csv", tmp_path / "rig.toml"
    table.write_bytes(TABLES.get(name, TABLES["origin"]))
    rig.write_text(RIG, encoding="utf-8")
    path = rig if name == "rig" else table
    sound, outcomes = path.read_bytes(), set()
    for seed in range(MUTANTS):
        path.write_bytes(mutate(sound, random.Random(seed)) if seed else sound)
        try:
            settings = read_rig(rig)
            conditions = read_conditions(table, rig=settings)
            use(conditions, settings)
            apply_rig(in_si(conditions), settings)
        except InputError as error:
            assert seed, error
            outcomes.add("refused")
        except Exception as error:
            error.add_note(f"mutant {seed}: {path.read_bytes()[:600]!r}")
            raise
        else:
            outcomes.add("read")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    "text",
    [
        "cavities = " + "[" * 3000,
        "fps = " + "9" * 5000,
        'cavities = "a\\u0000"',
        "[recordings." + "a." * 1500 + "b]\nfps = 5",
    ],
    ids=["brackets", "digits", "null", "dots"],
)
def test_a_rig_file_that_would_exhaust_the_parser_is_refused(tmp_path, text):
    (tmp_path / "rig.toml").write_text(text)
    with pytest.raises(InputError, match=r"damaged|not valid TOML"):
        read_rig(tmp_path / "rig.toml")


def test_a_merge_of_the_whole_sheet_is_refused_before_it_fills_the_memory(read):
    source, saved = zipfile.ZipFile(io.BytesIO(TABLES["workbook"])), io.BytesIO()
    with zipfile.ZipFile(saved, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"G2:G3", b"G2:G1048576"))
    with pytest.raises(InputError, match="Unmerge"):
        read(saved.getvalue())
