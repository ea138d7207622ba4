import openpyxl
import pandas as pd
import pytest

from boilscope.calibration import InputError, read_conditions

HEADER = ["Recording", "Pressure (kPa)", "Heat flux (W/cm2)", "Subcooling (K)"]
NAMES = ["Recording", "Pressure", "Heat flux", "Subcooling"]
UNITS = ["", "kPa", "W/cm2", "K"]
SYMBOLS = ["", "p", "q''", "ΔT_sub"]
COMMENTS = ["", "at the inlet", "loss corrected", "mean of 2 probes"]
ROWS = [["run 1", "120", "2.5", "2.4"], ["run 2", "120", "4", "3.1"], ["run 3", "120", "6", "4"]]
MEAN, SD = ["120", "4.17", "3.17"], ["0", "1.8", "0.8"]
TRUE = {
    "recording": ["run 1", "run 2", "run 3"],
    "pressure_pa": [120e3] * 3,
    "heat_flux_w_per_m2": [25e3, 40e3, 60e3],
    "subcooling_k": [2.4, 3.1, 4],
}
NO_PRESSURE = [[row[0], *row[2:]] for row in (HEADER, *ROWS)]


def text(rows, mark="\t"):
    return "".join(mark.join(row) + "\n" for row in rows)


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def labelled(label, row):
    return [label, *row[1:]]


LAYOUTS = {
    "origin": [NAMES, UNITS, COMMENTS, *ROWS],
    "origin with labels": [
        ["", "A", "B", "C", "D"],
        *([a, *b] for a, b in (("Long Name", NAMES), ("Units", UNITS), ("Comments", COMMENTS))),
        ["F(x)=", "", "", "", ""],
        *([str(i), *row] for i, row in enumerate(ROWS, 1)),
    ],
    "one comment": [NAMES, UNITS, ["", "", "corrected", ""], *ROWS],
    "symbols, then units": [NAMES, SYMBOLS, UNITS, *ROWS],
    "units, then symbols": [NAMES, labelled("Unit", UNITS), labelled("Symbol", SYMBOLS), *ROWS],
    "symbols alone": [labelled("Run", SYMBOLS), ["-", "[kPa]", "[W/cm2]", "[K]"], *ROWS],
    "foreign names": [["File", "Presión", "Flujo", "Subenfriamiento"], SYMBOLS, UNITS, *ROWS],
    "units above": [UNITS, NAMES, *ROWS],
    "units twice": [HEADER, UNITS, *ROWS],
    "powers of ten": [NAMES, ["", "10³ Pa", "×10⁴ W/m²", "K"], *ROWS],
    "logger": [NAMES, labelled("TS", UNITS), ["", "Avg", "Avg", "Smp"], *ROWS],
    "groups above": [["", "Conditions", "", ""], HEADER, *ROWS],
    "header again": [NAMES, UNITS, *ROWS[:2], NAMES, UNITS, ROWS[2]],
    "statistics": [HEADER, *ROWS, ["Average", *MEAN], ["Std. dev.", *SD], ["Max", *MEAN]],
    "other statistics": [HEADER, *ROWS, ["Mean (n = 3)", *MEAN], ["S.D.", *SD], ["σ", *SD]],
    "statistics between": [HEADER, *ROWS[:2], ["Mean of runs 1-2", *MEAN], ROWS[2], ["avg", *MEAN]],
    "statistics first": [HEADER, ["Mittelwert", *MEAN], ["Standardabweichung", *SD], *ROWS],
    "mean and deviation": [HEADER, *ROWS, ["Mean ± SD", "120 ± 0", "4.2 ± 1.8", "3.2 ± 0.8"]],
    "describe": [HEADER, *ROWS, *([n, *SD] for n in ("count", "mean", "min", "25%", "max", "N"))],
    "extremes": [HEADER, *ROWS, ["Min", *SD], ["Max", *MEAN]],
    "means by their numbers": [HEADER, *ROWS, ["Copper avg", *MEAN], ["", "360", "12.5", "9.5"]],
    "words among numbered runs": [HEADER, *ROWS, ["Среднее", *MEAN], ["Spread", "0", "1.76", ".8"]],
    "one extreme": [HEADER, *ROWS, ["Maximum", *ROWS[2][1:]]],
    "comments with numbers": [NAMES, UNITS, ["", "probe 1", "2 probes", ""], *ROWS],
    "footnote": [HEADER, *ROWS, [""], ["Note: degassed twice"], ["Checked by Ann on Monday"]],
    "sideways": turned([HEADER, *ROWS]),
    "sideways with units": [
        ["Boiling runs, March"],
        *turned([labelled("Parameter", NAMES), labelled("Unit", UNITS), *ROWS]),
    ],
    "sideways with no corner": turned([labelled("", HEADER), *ROWS, ["Average", *MEAN]]),
    "sideways with symbols": turned([NAMES, SYMBOLS, UNITS, *ROWS, labelled("Notes", COMMENTS)]),
    "title": [["Pressure: 120 kPa"], *NO_PRESSURE],
    "title in cells": [["Pressure", "1.2", "bar"], ["Operator", "Ann"], [""], *NO_PRESSURE],
    "title with unit": [["Pressure (kPa):", "120"], *NO_PRESSURE],
    "title as comment": [["# rig 2; p = 120 kPa; March 5"], *NO_PRESSURE],
    "title with no colon": [["System pressure 120 kPa"], *NO_PRESSURE],
    "title over a sideways table": [["Pressure: 120 kPa"], *turned(NO_PRESSURE)],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_table(read, tmp_path, layout):
    book = openpyxl.Workbook()
    for row in LAYOUTS[layout]:
        book.active.append([float(c) if c.replace(".", "").isdigit() else c or None for c in row])
    book.save(tmp_path / "runs.xlsx")
    for table in (read(text(LAYOUTS[layout])), read_conditions(tmp_path / "runs.xlsx")):
        assert {name: list(table.get(name, [])) for name in TRUE} == TRUE


FRAME = pd.DataFrame(ROWS, columns=HEADER)


@pytest.mark.parametrize(
    "content",
    [
        text([[cell.ljust(22) for cell in row] for row in (HEADER, *ROWS)], ""),
        text([[cell.rjust(20) for cell in row] for row in (NAMES, UNITS, *ROWS)], ""),
        "March runs\n\n" + text([HEADER, ["-" * 9] * 4, *ROWS], "  "),
        text([[*map(str.ljust, row, map(len, HEADER))] for row in (HEADER, *ROWS)], " "),
        text([HEADER]) + text(ROWS, "\t\t"),
        FRAME.to_string(index=False),
        FRAME.to_string(),
        FRAME.to_csv(sep=" ", index=False),
        "# run p_kPa q (W/cm2) dT_sub\n" + text([[f'"{row[0]}"', *row[1:]] for row in ROWS], " "),
        text([["", *row, ""] for row in (HEADER, [":---"] * 4, *ROWS)], " | "),
        text([[cell.ljust(20) for cell in row] for row in turned([HEADER, *ROWS])], ""),
    ],
)
def test_columns_may_be_aligned_with_spaces(read, content):
    table = read(content)
    assert {name: list(table.get(name, [])) for name in TRUE} == TRUE


@pytest.mark.parametrize("justify", [str.ljust, str.rjust, str.center])
def test_a_gap_among_spaces_moves_no_value_to_another_column(read, justify):
    rows = [HEADER, ROWS[0], ["run 2", "", "4", "3.1"], ["run 3", "120", "6", ""]]
    table = read(text([[justify(cell, 20) for cell in row] for row in rows], "")).fillna(0)
    assert list(table.heat_flux_w_per_m2) == TRUE["heat_flux_w_per_m2"]
    assert (list(table.pressure_pa), list(table.subcooling_k)) == ([12e4, 0, 12e4], [2.4, 3.1, 0])


def test_a_gap_among_single_spaces_is_refused(read):
    with pytest.raises(InputError, match=r"row 3 has 2 cells.*save it as CSV"):
        read("run q_W_cm2 subcooling\na 2 3\nb 3\nc 4 5\n")
    with pytest.raises(InputError, match="row 3 has 2 cells"):
        read("run  q_W_cm2  subcooling\na  2  3\nb              3\n")


def test_a_labview_file_may_repeat_its_preamble(read):
    def block(rows):
        return [
            ["Channels", "3", "", "", ""],
            ["Samples", "1", "1", "1", ""],
            ["Y_Unit_Label", *UNITS[1:], ""],
            ["X0", "0,0E+0", "0,0E+0", "0,0E+0", ""],
            ["***End_of_Header***", "", "", "", ""],
            ["X_Value", *NAMES[1:], "Comment"],
            *(
                ["0,000000", *(f"{float(c):f}".replace(".", ",") for c in r[1:]), r[0]]
                for r in rows
            ),
            [""],
        ]

    start = [["LabVIEW Measurement", ""], ["Separator", "Tab"], ["***End_of_Header***", ""]]
    table = read(text([*start, *block(ROWS[:2]), *block(ROWS[2:])]))
    assert table.rename(columns={"Comment": "recording"})[list(TRUE)].to_dict("list") == TRUE
    assert table.attrs["notes"] == []


def test_a_list_of_conditions_is_one_row(read):
    table = read("Parameter,Value,Unit\nFluid,water,\nPressure,1.2,bar\nHeat flux,4,W/cm2\n")
    assert table.iloc[0].tolist()[1:] == ["water", 1.2e5, 4e4]
    assert "recording" not in table


def test_a_block_of_conditions_above_a_narrow_table_is_its_title(read):
    table = read("Fluid,water\nPressure,1 atm\nfps,2000\n\nRecording,Operator\na,Ann\nb,Bo\n")
    assert table.iloc[1].tolist()[:2] == ["b", "Bo"]
    assert (table.fluid[1], table.pressure_pa[1], table.fps[1]) == ("water", 101325, 2000)


def test_a_title_holds_until_the_next_and_gives_way_to_a_cell(read):
    table = read("Subcooling: 2 K\nrun,q (W/cm2),dTsub\na,1,\nb,1,3\nSubcooling: 5 K\nc,1,\n")
    assert list(table.subcooling_k) == [2, 3, 5]
    assert "row 5: Subcooling: 5 K" in table.attrs["reading"][-1]


@pytest.mark.parametrize(
    "content",
    [
        text([["FC-72 pool boiling at 120 kPa"], *NO_PRESSURE]),
        text([["Pressure: 100 to 120 kPa"], *NO_PRESSURE]),
        text([["Pressure:", "100 kPa", "120 kPa"], *NO_PRESSURE]),
        text([["Pressure", "120"], *NO_PRESSURE]),
        text([["Ambient pressure: 120 kPa"], *NO_PRESSURE]),
        text([*NO_PRESSURE, ["Pressure: 120 kPa"]]),
        text([["Uncertainties"], ["Pressure: 120 Pa"], *NO_PRESSURE]),
    ],
)
def test_a_remark_that_is_not_sure_is_named_and_not_used(read, content):
    table = read(content)
    assert (len(table), "pressure_pa" in table) == (3, False)
    assert "120" in table.attrs["notes"][0]
    assert "title or remark" in table.attrs["notes"][0]


def test_a_second_row_of_the_header_can_change_what_a_column_is(read):
    table = read("run,Pressure,Pressure,Heat flux\n,drop,gauge,SD\n,kPa,kPa,W/cm2\na,5,20,0.1")
    assert table.iloc[0].to_dict() == {
        "recording": "a",
        "Pressure drop (kPa)": 5,
        "pressure_pa": 121325,
        "Heat flux SD (W/cm2)": 0.1,
    }


def test_a_first_run_with_words_for_numbers_is_not_taken_for_a_comment(read):
    with pytest.raises(InputError, match=r"B2.*'failed'"):
        read("run,Heat flux (W/cm2),Subcooling\na,failed,failed\nb,2,3")
    table = read("Subcooling,Pressure (barg),G (kg/m2 s)\nsaturated,atmospheric,pool\n5,1,300")
    assert table.iloc[0].tolist() == [0, 101325, 0]


def test_rows_of_text_alone_are_data(read):
    table = read("run,fluid,status\nchip,water,error\n#2,FC-72,ok")
    assert table.to_numpy().tolist() == [["chip", "water", "error"], ["#2", "FC-72", "ok"]]


def test_runs_may_have_names_like_those_of_statistics(read):
    names = ["min", "mid", "max", "mean flux", "total_2", "SD card 1"]
    assert list(read(text([["run", "fps"], *([n, "500"] for n in names)])).recording) == names


def test_a_named_run_may_lie_between_two_others(read):
    assert len(read("Run,q (W/cm2),Subcooling\nr1,2,4\nr2,4,6\nextra,3,5\nlast,9,15")) == 4


def test_a_row_with_no_name_is_pointed_out(read):
    assert "row 5" in read(text([HEADER, *ROWS, ["", *SD]])).attrs["notes"][0]


def test_a_fault_in_a_sideways_table_is_placed_where_the_user_sees_it(read):
    with pytest.raises(InputError, match=r"cell C4 \(column C, row 'Heat flux"):
        read("Title\n" + text(turned([HEADER, ROWS[0], ["run 2", "120", "high", "3"]])))


@pytest.mark.parametrize(
    "cell",
    [
        "2.5 ± 0.1",
        "2.5±0.1",
        "2,5 +/- 0,1",
        "2.5 +- 4 %",
        "2.5 (± 0.1)",
        "2.50(4)",
        "2.5 (0.1)",
        "~2.5",
        "≈ 2.5 ± 0.1",
        "25 ± 1 kW/m2",
        "(2.5 ± 0.1)×10⁴ W/m²",
        "25 kW/m2 ± 1 kW/m2",
        "2.5e4 ± 1e3 W/m2",
        "2.5×10⁴ ± 0.1×10⁴ W/m²",
        "2.5 ± 0.1 ×10⁴ W/m²",
        "2.5 ± 1e-1",
    ],
)
def test_a_cell_may_carry_its_uncertainty(read, cell):
    assert read(f"run\tq (W/cm2)\na\t{cell}").heat_flux_w_per_m2[0] == 25e3


@pytest.mark.parametrize(
    ("content", "value", "noted"),
    [
        ("run\tFrame rate (fps)\na\t2.000", 2000, True),
        ("run;fps\na;20.000\nb;500", 20000, True),
        ("run\tHeat flux (W/m2)\na\t25.000\nb\t120.000", 25000, True),
        ("run\tfps\na\t2,000", 2000, True),
        ("run\tHeat flux (kW/m2)\na\t1.250", 1250, True),
        ("run\tPressure (bar)\na\t1.013", 101300, False),
        ("run;Pressure (kPa)\na;101,325", 101325, False),
        ("run,Heat flux (kW/m2)\na,1.250", 1250, False),
        ("run,fps\na,2.000", 2, True),
    ],
)
def test_a_mark_that_could_group_thousands_is_settled_by_the_size(read, content, value, noted):
    table = read(content)
    assert (table.iloc[0, 1], bool(table.attrs["notes"])) == (value, noted)
