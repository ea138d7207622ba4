import io
import sys
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image

from boilscope.pipelines.report import page
from boilscope.pipelines.report.figures import label_log_axis, make_figure
from boilscope.pipelines.report.page import Cell, Table, format_number, number_cell

AWKWARD = "<script>alert(1)</script> $x$ $\\nope{$ 沸騰"


def draw(figure):
    axes = figure.add_subplot(title=AWKWARD, xlabel="bell\a", yscale="log")
    axes.plot([1, 2, 3], [0.1, 1, 10], "o-")
    label_log_axis(axes.yaxis)


def test_a_figure_keeps_names_as_text_and_log_ticks_as_numbers():
    saved = make_figure("trend", "A trend.", draw)
    texts = {text.strip() for text in ElementTree.fromstring(saved.svg).itertext()}
    assert {AWKWARD, "0.1", "1", "10"} <= texts
    assert Image.open(io.BytesIO(saved.files["trend.png"])).size == (1050, 780)


def test_a_figure_neither_follows_nor_changes_the_users_matplotlib_settings():
    had_pyplot = "matplotlib.pyplot" in sys.modules
    plain = make_figure("trend", "", draw)
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "red", "savefig.dpi": 20}):
        assert make_figure("trend", "", draw) == plain
        assert mpl.rcParams["axes.facecolor"] == "red"
        assert mpl.rcParams["text.parse_math"]
    assert ("matplotlib.pyplot" in sys.modules) == had_pyplot


@pytest.mark.parametrize(
    ("value", "text"),
    [(0, "0"), (0.012345, "0.0123"), (9.996, "10.0"), (-2.5, "-2.50"), (12345.6, "12346"),
     (3e9, "3.00e+09"), (np.nan, "–"), (None, "–"), (np.inf, "–")],
)  # fmt: skip
def test_numbers_read_as_people_write_them(value, text):
    assert format_number(value) == text


def test_tables_sort_by_value_with_empty_cells_last(open_page, tmp_path):
    rows = [
        ["run10", number_cell(9e-3, 1e3, low=8e-3, high=1e-2)],
        [Cell(AWKWARD, link="a b#1/report.html"), number_cell(np.nan)],
        ["run2", number_cell(0.1, 1e3)],
        ["run3", number_cell(-0.02, 1e3)],
    ]
    template = page._templates().from_string(
        '{% extends "page.html" %}{% import "parts.html" as parts %}'
        '{% block content %}{{ parts.table(runs, "runs") }}{% endblock %}'
    )
    html = template.render(title=AWKWARD, version="1", runs=Table(["Name", "Size"], rows))
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    shown = open_page(tmp_path / "page.html")

    def names_after_clicking(heading):
        shown.get_by_role("button", name=heading).click()
        return shown.locator("#runs td:first-child").all_inner_texts()

    assert shown.inner_text("h1") == AWKWARD
    assert shown.get_attribute("#runs a", "href") == "a%20b%231/report.html"
    assert names_after_clicking("Size") == ["run3", "run10", "run2", AWKWARD]
    assert names_after_clicking("Size") == ["run2", "run10", "run3", AWKWARD]
    assert names_after_clicking("Name") == [AWKWARD, "run2", "run3", "run10"]


def test_a_png_holds_its_resolution_and_its_colours():
    figure = make_figure("red", "", lambda figure: figure.set_facecolor("red"), size_in=(2, 1))
    with Image.open(io.BytesIO(figure.png)) as picture:
        assert picture.size == (600, 300) and picture.getpixel((5, 5)) == (255, 0, 0)
        assert [round(each) for each in picture.info["dpi"]] == [300, 300]
