import json
import pickle
import subprocess
import sys

import numpy as np
import pytest

from boilscope.calibration import InputError, Region, Settings, parse_quantity
from boilscope.calibration.units import parse_scale


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("5 W/cm²", "W/m2", 5e4),
        ("5 W CM-2", "W/m2", 5e4),
        ("0.05 MW/m^2", "W/m2", 5e4),
        ("5×10⁴ W/m2", "W/m2", 5e4),
        ("54.3 degC", "K", 327.45),
        ("54,3 ºC", "K", 327.45),
        ("−40 °F", "K", 233.15),
        ("287 kg/m2s", "kg/m2 s", 287),
        ("1.1 kJ/(kg·°C)", "J/kg K", 1100),
        ("54.5 mW/mK", "W/m K", 0.0545),
        ("0.45 mPa s", "Pa s", 4.5e-4),
        ("101 325 Pa", "Pa", 101325),
        ("0.1 MPA", "Pa", 1e5),
        ("2900 fps", "Hz", 2900),
        ("2 MM", "m", 0.002),
        ("110 sites/cm2", "1/m2", 1.1e6),
    ],
)
def test_quantities_are_read_as_engineers_write_them(text, unit, expected):
    assert parse_quantity(text, unit) == pytest.approx(expected)


def test_a_temperature_difference_has_no_offset():
    assert parse_quantity("9 °F", "K", difference=True) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "unit", "message"),
    [
        ("2,900", "Hz", "could mean 2900 or 2.9000"),
        ("1 barg", "Pa", "gauge"),
        ("1 mw/m2", "W/m2", "megawatts or milliwatts"),
        ("5 dB W/m2", "W/m2", "not a unit"),
        ("5 %", "deg", "not a unit"),
        ("5 ± 1 K", "K", "not a unit"),
        ("5-7", "K", "not a unit"),
        ("5 -", "K", "not a unit"),
        ("1.2.3", "m", "not a number"),
        ("1e999", "m", "not a finite"),
    ],
)
def test_unclear_quantities_are_refused(text, unit, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, unit)


@pytest.mark.parametrize(
    "text", ["50um", "50 µm/px", "0,05 mm per pixel", "20 px/mm", "5e-5", 5e-5]
)
def test_every_spelling_of_a_scale_gives_the_same_float(text):
    assert parse_scale(text) == 5e-5


def test_settings_take_flag_text_and_survive_json_and_pickle():
    settings = Settings(
        scale="21 px/mm",
        fps="2.9 kHz",
        scale_uncertainty="0.5%",
        view="Top",
        roi="1, 2, 30, 40",
        frames="100:",
        region="polygon 0,0 10.5,0 5,8",
        background="bare.png",
        heater_area="1 cm2",
    )
    assert (settings.fps, settings.roi, settings.frames) == (2900, (1, 2, 30, 40), (100, None))
    assert (settings.view, settings.scale_uncertainty) == ("top", 0.005)
    assert Settings.model_validate_json(settings.model_dump_json()) == settings
    assert Settings(**json.loads(settings.model_dump_json())) == settings
    assert Settings(**settings.model_dump()) == settings
    assert pickle.loads(pickle.dumps(settings)) == settings


@pytest.mark.parametrize(
    ("key", "value"),
    [
        *(("fps", value) for value in (0, -1, float("nan"), "inf", "3 mm", True)),
        *(("scale", value) for value in (47.6, "0.0476", "0 px/mm", "5 s", "47.6 m")),
        *(("roi", value) for value in ("1,2,3", "0,0,0,5", "-1,0,5,5", "a,b,c,d", 5)),
        *(("frames", value) for value in ("500:100", "-1:5", "100", "1:9:2")),
        *(("region", value) for value in ("blob 1,2", "circle 1,1,0", "polygon 0,0 9,9 9,0 0,7")),
        ("view", "front"),
        ("scale_uncertainty", 2),
        ("min_departures", 0),
        ("wall_row", -3),
    ],
)
def test_nonsense_is_refused_under_its_key(key, value):
    with pytest.raises(InputError, match=f"^{key}: "):
        Settings(**{key: value})


def test_a_wall_cannot_be_both_ways():
    with pytest.raises(InputError, match="wall_column"):
        Settings(wall_side="left", wall_row=4)


def test_settings_load_without_the_heavy_libraries():
    code = (
        "import sys; from boilscope.calibration import Settings; Settings(fps=1, scale='10um');"
        "print({'pint', 'pandas', 'cv2', 'numpy'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_rectangle_covers_the_pixels_of_the_same_roi():
    expected = np.zeros((10, 12), bool)
    expected[3:8, 2:6] = True
    assert (Region.parse("2,3,4,5").mask((10, 12)) == expected).all()


@pytest.mark.parametrize("text", ["circle 50,40,30", "polygon 5,5 95,5 50,30 95,75 5,75"])
def test_a_mask_has_the_area_of_its_region(text):
    region = Region.parse(text)
    assert region.mask((80, 100)).sum() == pytest.approx(region.area_px, rel=0.01)
    assert region.contains([40, 90, np.nan], [30, 30, 30]).tolist() == [True, False, False]
