import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

from boilscope.calibration import InputError, read_conditions, read_table
from boilscope.calibration.spreadsheets.tables import in_si, write_table

PLAIN = "Recording,Heat flux (W/cm²),Subcooling (°C),Operator\n007,2.5,4,José\nb,12.25,,Ann\n"
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def assert_is_the_plain_table(table):
    assert table.fillna(-1).to_dict("list") == {
        "recording": ["007", "b"],
        "heat_flux_w_per_m2": [25000, 122500],
        "subcooling_k": [4, -1],
        "Operator": ["José", "Ann"],
    }


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        GERMAN.encode("cp1252"),
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        PLAIN.encode("utf-16-be"),
        PLAIN.encode().replace("é".encode(), b"\xe9\0"),
        "# " + PLAIN + "# checked, twice\nTotal,14.75,4,\n",
        "Project:,Boiling,Date:,5 March,Runs,2\n\n" + PLAIN,
        "sep=;\nHeat flux study, March\n;;;\n" + GERMAN.replace("\n", ";\n\n"),
        PLAIN.replace("Heat flux (W/cm²)", " HEAT_FLUX_W_PER_CM2 ").replace(",,", ",n/a,"),
        "File name,Heat flux,Subcooling,Operator\n,W/cm2,[K],\n007,2.5,4,José\nb,12.25,,Ann",
        "recording,heat flux,subcooling,Operator\n007,25 kW/m2,4,José\nb,12.25 W/cm2,-,Ann",
    ],
)
def test_every_way_of_saving_gives_the_same_table(read, content):
    assert_is_the_plain_table(read(content))


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the campaign"])
    sheet = book.create_sheet("Runs")
    header = PLAIN.splitlines()[0].split(",")
    for row in (["Title"], [], header, ["007", 2.5, 4, "José"], ["b", "12,25", None, "Ann"]):
        sheet.append([None, *row])
    book.save(tmp_path / "runs.xlsx")
    assert_is_the_plain_table(read_conditions(tmp_path / "runs.xlsx"))

    sheet["C4"] = "=1+1"
    book.save(tmp_path / "runs.xlsx")
    with pytest.raises(InputError, match=r"C4.*no stored result"):
        read_conditions(tmp_path / "runs.xlsx")


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["recording", "fluid"], [1, "water"], [2]):
        book.active.append(row)
    book.active.merge_cells("B2:B3")
    book.save(tmp_path / "runs.xlsx")
    table = read_conditions(tmp_path / "runs.xlsx")
    assert table.to_numpy().tolist() == [["1", "water"], ["2", "water"]]


@pytest.mark.parametrize(
    ("content", "pressure"),
    [
        ("pressure_pa;subcooling\n101.325;2,5", 101325),
        ("Pressure (kPa);subcooling\n101,325;2,5", 101325),
        ('pressure_pa,subcooling\n"101,325",2.5', 101325),
        ("Pressure (kPa),subcooling\n101.325,2", 101325),
    ],
)
def test_other_numbers_settle_a_mark_that_could_group_thousands(read, content, pressure):
    assert read(content).pressure_pa[0] == pressure


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("recording;Heat flux (kW/m2)\na;1,325", "B2.*could mean"),
        ("Title\n\nrecording,Heat flux (W/cm2)\na,high", r"B4 \(row 4, column 'Heat flux"),
        ("recording,Heat flux\na,5", "B2.*no unit"),
        ("recording,Heat flux (W)\na,5", "B1.*not a unit"),
        ("recording,heat_flux_w_per_m2 (W/cm2)\na,5", "two units"),
        ("recording,fps,Frame rate\na,5,6", "C1.*already"),
        ("recording,fps\na,0", "B2.*above zero"),
        ("recording,view\na,front", "B2.*side, top"),
        ("recording,subcooling\na,2,5", "row 2 has 3 cells"),
        ('recording,fluid\na,"water\nb,water', "row 2.*quotation"),
        ("recording,fps\nRun1,5\nrun1.cine,6", "rows 2 and 3"),
        ("x,y\n1,2", "known column"),
        ("", "empty"),
        (b"PK\x03\x04broken", "workbook"),
    ],
)
def test_what_is_unclear_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_impossible_conditions_are_left_for_the_models(read):
    assert read("Wall superheat (°C)\n-3").wall_superheat_k[0] == -3


def test_lookalike_columns_pass_through_and_slips_are_noted(read):
    table = read("recording,Pressure drop (kPa),P (W),Heat flx (W/cm2),id\na,1.5,2,3,007")
    assert table.iloc[0].tolist() == ["a", 1.5, 2, 3, "007"]
    assert table.attrs["notes"] == [
        "runs.csv: column 'Heat flx (W/cm2)' is not known and not used. Is it heat_flux_w_per_m2?"
    ]


def test_measurements_and_their_intervals_take_units(read):
    table = read("Departure diameter (mm),Departure diameter low (µm),Site density (1/cm²)\n1,9,2")
    assert table.iloc[0].to_dict() == {
        "departure_diameter_m": 1e-3,
        "departure_diameter_m_low": 9e-6,
        "site_density_per_m2": 2e4,
    }


def test_formulas_stay_text_and_the_table_reads_back(tmp_path):
    table = pd.DataFrame(
        {
            "recording": ["=1+1", "007", "-20C", "'=a", "NA"],
            "@note": ["+a", 'say "hi" , twice', "a;b\nc", np.nan, "# 5"],
            "wall_superheat_k": [-1.5, 0.1 + 0.2, np.nan, 1.234, 1e-20],
            "departure_diameter_m_high": [1.0, np.inf, 2.0, 3.0, 4.0],
            "frames": [1, 2, 3, -4, 5],
            "in_range": [True, False, True, True, False],
        }
    )
    write_table(table, tmp_path / "summary.csv")
    write_table(table, stream := io.StringIO())
    assert stream.getvalue() == (tmp_path / "summary.csv").read_text()
    assert stream.getvalue().splitlines()[1] == "'=1+1,'+a,-1.5,1.0,1,True"
    back = read_table(tmp_path / "summary.csv")
    pd.testing.assert_frame_equal(back, table, check_dtype=False, check_exact=True)
    assert [path.name for path in tmp_path.iterdir()] == ["summary.csv"]


def test_a_file_is_read_in_the_code_page_of_the_machine(tmp_path, monkeypatch):
    path = tmp_path / "runs.csv"
    path.write_text("recording,Subcooling (℃)\n沸腾,5\n", encoding="gbk")
    monkeypatch.setattr("locale.getencoding", lambda: "cp936")
    assert read_table(path).to_dict("list") == {"recording": ["沸腾"], "subcooling_k": [5]}
    assert "cp936" in read_table(path).attrs["notes"][0]


@pytest.mark.parametrize(
    ("page", "header", "name"),
    [
        ("gbk", "Subcooling (℃)", "沸腾"),
        ("cp932", "ΔTsub (℃)", "沸騰開始"),
        ("cp949", "ΔTsub (℃)", "정상 비등"),
        ("cp1251", "Subcooling (°C)", "кипение"),
        ("cp1253", "ΔTsub (°C)", "run"),
        ("mac_roman", "Subcooling (°C)", "José"),
        ("cp1252", "Subcooling (°C)", "Änderung, groß"),
    ],
)
def test_another_machines_code_page_is_recognised_and_noted(read, monkeypatch, page, header, name):
    monkeypatch.setattr("locale.getencoding", lambda: "UTF-8")
    table = read(f"recording;{header}\n{name};5\n".encode(page))
    assert table.to_dict("list") == {"recording": [name], "subcooling_k": [5]}
    assert "not UTF-8" in table.attrs["notes"][0]


@pytest.mark.parametrize(
    ("header", "name", "value"),
    [
        ("q″ (kW/m²)", "heat_flux_w_per_m2", 2e3),
        ("heat_flux_W_cm2", "heat_flux_w_per_m2", 2e4),
        ("mass_flux_kg_m2s", "mass_flux_kg_per_m2_s", 2),
        ("scale_px_mm", "scale_m_per_px", 5e-4),
        ("Heater area (sq cm)", "heater_area_m2", 2e-4),
        ("Active nucleation site density (/cm2)", "site_density_per_m2", 2e4),
        ("departure_diameter_m (conditions)", "departure_diameter_m (conditions)", 2),
    ],
)
def test_a_header_means_the_same_in_a_file_and_in_a_data_frame(read, header, name, value):
    expected = {"recording": ["a", "b"], name: [value, -1]}
    assert read(f"Recording,{header}\na,2\nb,").fillna(-1).to_dict("list") == expected
    frame = pd.DataFrame({"Recording": ["a", "b"], header: [2, None]})
    assert in_si(frame).fillna(-1).to_dict("list") == expected
    assert list(frame) == ["Recording", header]


def test_a_data_frame_may_give_a_column_only_once():
    with pytest.raises(InputError, match=r"'Frame rate'.*fps already"):
        in_si(pd.DataFrame({"Frame rate": [1], "fps": [2]}))


@pytest.mark.parametrize(
    ("header", "meant"),
    [
        ("Bubble diameter (mm)", "departure_diameter_m"),
        ("f [Hz]", "departure_frequency_hz"),
        ("ΔT (K)", "wall_superheat_k or subcooling_k"),
    ],
)
def test_part_of_a_name_is_asked_about_and_not_guessed(read, header, meant):
    table = read(f"recording,{header}\na,2")
    assert table[header][0] == 2
    assert table.attrs["notes"][0].endswith(f"Is it {meant}?")
