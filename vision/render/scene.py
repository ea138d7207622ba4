"""The scene file: what boils, how it is lit and how it is filmed."""

import difflib
import math
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationError,
    model_validator,
)

from ...calibration.errors import InputError, naming
from ...calibration.region import Region
from ...calibration.settings.toml_files import read_toml

FORMAT_VERSION = 1
SHIPPED = Path(__file__).resolve().parents[2] / "sample_videos"

Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0)]
Amount = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=0)]
Scatter = Annotated[float, Field(ge=0, le=0.5)]
Side = Annotated[
    int, Field(ge=16, le=8192)
]  # beyond any high-speed sensor, and short of the memory
Heater = Annotated[
    Region,
    BeforeValidator(lambda value: Region.parse(value) if isinstance(value, str) else value),
    PlainSerializer(lambda region: str(region)),
]

# The defaults of `Scene` are a backlit side view. These turn it into a front-lit top view.
TOP_DEFAULTS: dict[str, Any] = {
    "sites": 8,
    "diameter_px": 20.0,
    "cycle_frames": 24.0,
    "site_spacing": 2.0,
    "speed": 3.0,
    "acceleration_cycles": 0.2,
    "brightness": 0.5,
    "contrast": 0.35,
    "rim_width": 0.25,
    "rim_softness": 0.2,
    "interior": 1.05,
    "opacity": 0.3,
    "glints": 1,
    "scratches": 40,
    "grain": 0.04,
}
# And these into phase-detection video, in which dry wall is bright.
BOTTOM_DEFAULTS: dict[str, Any] = {
    "sites": 12,
    "diameter_px": 22.0,
    "cycle_frames": 24.0,
    "site_spacing": 1.2,
    "waiting": 0.35,
    "brightness": 0.4,
    "contrast": -0.9,
    "noise": 0.03,
    "vignetting": 0.4,
    "grain": 0.02,
}
DEFAULTS = {"side": {}, "top": TOP_DEFAULTS, "bottom": BOTTOM_DEFAULTS}
WORDS = ("view", "wall_side", "time_stamp")  # read in either case
ONLY_FOR = {
    "side": (
        *("wall_side", "wall_px", "wall_tilt_deg", "wall_depth_px", "wall_brightness", "mirror"),
        *("coalescence", "chasing", "neck", "elongation", "flattening", "lift_off", "open_base"),
        "heater_area_m2",
    ),
    "top": ("flow_deg", "flow_scatter_deg", "lift_cycles", "fin_px", "fin_contrast"),
    "top or bottom": ("heater",),
    "side or top": ("collapse",),
    "bottom": (
        *("rewetting", "microlayer", "microlayer_level", "fringes", "fringe_px"),
        "thermal_lag_frames",
    ),
}


class Scene(BaseModel):
    """Everything that decides a rendered clip. ``docs/rendering.md`` describes each key.

    Lengths are in pixels or in bubble diameters, times in frames or in cycles, and grey levels are
    shares of the liquid's, so a scene keeps its look when its size or frame rate is varied.
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    format_version: Literal[1] = 1
    view: Literal["side", "top", "bottom"] = "side"
    seed: Count = 0

    # The recording
    width_px: Side = 256
    height_px: Side = 160
    frames: Annotated[int, Field(ge=1)] = 400
    fps: Positive = 2000.0
    scale_m_per_px: Positive = 40e-6
    bit_depth: Annotated[int, Field(ge=8, le=16)] = 8

    # Sites and their cycles
    sites: Count = 4
    site_positions_px: tuple[float | tuple[float, float], ...] | None = None
    site_spacing: Amount = 1.6
    locked_sites: tuple[tuple[Count, Count], ...] = ()
    diameter_px: Annotated[float, Field(ge=2)] = 28.0
    cycle_frames: Annotated[float, Field(ge=2)] = 40.0
    waiting: Annotated[float, Field(ge=0, le=0.95)] = 0.25
    site_scatter: Scatter = 0.12
    cycle_scatter: Scatter = 0.06
    growth_exponent: Annotated[float, Field(ge=0.1, le=2)] = 0.5
    collapse: Share = 0.0
    coalescence: Share = 0.0
    chasing: Share = 0.0
    start_bare: bool = False

    # Shape and motion
    speed: Amount = 4.0
    acceleration_cycles: Positive = 0.12
    condensation: Annotated[float, Field(ge=-0.3)] = 0.0
    wobble: Annotated[float, Field(ge=0, le=2)] = 0.5
    neck: Annotated[float, Field(ge=0, le=0.8)] = 0.34
    elongation: Annotated[float, Field(ge=1, le=2)] = 1.38
    flattening: Annotated[float, Field(ge=0.4, le=1)] = 0.78
    lift_off: Annotated[float, Field(ge=0.3)] = 1.3
    flow_deg: float = 0.0
    flow_scatter_deg: Amount = 4.0
    lift_cycles: Positive | None = None

    # The bubbles' look
    contrast: Annotated[float, Field(ge=-2, le=1)] = 0.85
    rim_width: Annotated[float, Field(gt=0, le=1)] = 0.6
    rim_softness: Share = 0.15
    interior: Amount = 0.9
    opacity: Share = 0.0
    shading: Annotated[float, Field(ge=0, le=2)] = 0.0
    inner_ring: Share = 0.0
    open_base: Share = 0.0
    glints: Annotated[int, Field(ge=0, le=8)] = 0
    glint_brightness: Amount = 0.6
    light_deg: float = 135.0
    defocus_px: Amount = 0.0

    # Dry patches, seen from below
    rewetting: Annotated[float, Field(gt=0, le=0.9)] = 0.25
    microlayer: Annotated[float, Field(ge=0, le=4)] = 0.8
    microlayer_level: Annotated[float, Field(ge=-2, le=1)] = 0.0
    fringes: Share = 0.4
    fringe_px: Annotated[float, Field(ge=2)] = 4.0
    thermal_lag_frames: Annotated[float, Field(ge=0, le=10)] = 0.0

    # The wall and what lies behind the bubbles
    wall_side: Literal["bottom", "top", "left", "right"] = "bottom"
    wall_px: float | None = None
    wall_tilt_deg: Annotated[float, Field(ge=-30, le=30)] = 0.0
    wall_depth_px: Amount = 0.0
    wall_brightness: Amount = 0.12
    mirror: Share = 0.0
    heater_area_m2: Positive | None = None
    heater: Heater | None = None
    fin_px: Annotated[float, Field(ge=1)] | None = None
    fin_contrast: Share = 0.45
    scratches: Count = 0
    grain: Scatter = 0.0
    specks: Count = 0
    bands: Count = 0
    band_brightness: Amount = 0.3

    # The camera
    brightness: Annotated[float, Field(gt=0, le=2)] = 0.8
    blur_px: Amount = 0.6
    noise: Amount = 0.012
    flicker: Scatter = 0.0
    vignetting: Share = 0.1
    dust: Count = 0
    shake_px: Amount = 0.0
    time_stamp: Literal["top", "bottom"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, keys: Any) -> Any:
        if not isinstance(keys, dict):
            return keys
        for key, value in keys.items():
            if isinstance(value, bool) and key != "start_bare" and key in cls.model_fields:
                raise ValueError(f"{key} = {value}: give a number or a word")
            if key not in cls.model_fields:
                if isinstance(value, dict):
                    raise ValueError(f"a scene has no [{key}] section: remove that line")
                near = difflib.get_close_matches(key.lower(), cls.model_fields, 1)
                hint = f"did you mean '{near[0]}'?" if near else "see docs/rendering.md."
                raise ValueError(f"unknown key '{key}': {hint}")
        keys = keys | {k: keys[k].strip().lower() for k in WORDS if isinstance(keys.get(k), str)}
        if isinstance(places := keys.get("site_positions_px"), list | tuple):
            if keys.get("sites", len(places)) != len(places):
                raise ValueError("sites and site_positions_px disagree in number: remove one")
            keys = keys | {"sites": len(places)}
        return DEFAULTS.get(str(keys.get("view")), {}) | keys

    @model_validator(mode="after")
    def _check_agreement(self) -> Self:
        for views, keys in ONLY_FOR.items():
            for key in () if self.view in views else keys:
                if getattr(self, key) != type(self).model_fields[key].default:
                    remedy = f"remove it or set view = '{views.split()[0]}'"
                    raise ValueError(f"'{key}' is for {views} views: {remedy}")
        places = self.site_positions_px
        if self.view != "side" and not all(isinstance(place, tuple) for place in places or ()):
            raise ValueError(f"in a {self.view} view, each of site_positions_px is a pair [x, y]")
        if any(max(pair) >= self.sites for pair in self.locked_sites):
            raise ValueError(f"locked_sites counts from 0, and there are only {self.sites} sites")
        if self.heater is not None and not self.heater.mask(self.shape).any():
            raise ValueError("heater lies outside the picture: give it in pixels of the frame")
        if self.view == "side":
            if self.speed == 0:
                raise ValueError("speed must be above 0 in a side view, or no bubble departs")
            last = (self.width_px if self.wall_side in ("left", "right") else self.height_px) - 1
            if self.wall_px is not None and not 0 <= self.wall_px <= last:
                raise ValueError(f"wall_px lies outside the picture: give 0 to {last}")
        elif self.view == "top" and self.speed == 0 and self.lift_cycles is None:
            raise ValueError("with speed = 0, set lift_cycles, or no bubble departs")
        return self

    def vary(self, **changes: Any) -> "Scene":
        """A copy with some keys changed, checked as a file is: ``scene.vary(seed=3)``."""
        keys = self.model_dump(exclude_unset=True)
        if changes.get("view", self.view) != self.view:
            own = DEFAULTS[self.view]
            keys = {key: value for key, value in keys.items() if value != own.get(key)}
        if "site_positions_px" in changes:
            keys.pop("sites", None)
        return _checked(keys | changes, "Scene")

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns of a frame."""
        return self.height_px, self.width_px


def shipped_scenes() -> list[str]:
    """The names that `read_scene` knows."""
    return sorted(path.stem for view in DEFAULTS for path in SHIPPED.glob(f"{view}-*.toml"))


def read_scene(source: str | Path) -> Scene:
    """Read a scene from a TOML file, or by the name of a shipped scene."""
    path = Path(source)
    if not path.is_file():
        names = shipped_scenes()
        if (name := str(source).removesuffix(".toml")) not in names:
            raise InputError(
                f"There is no scene '{source}'. Give a TOML file or one of: {', '.join(names)}."
            )
        path = SHIPPED / f"{name}.toml"
    with naming(str(path)):
        keys = read_toml(path, FORMAT_VERSION)
    if not keys:
        raise InputError(f'{path} is empty. For the default scene, write view = "side" in it.')
    return _checked(keys, str(path))


def _checked(keys: dict[str, Any], origin: str) -> Scene:
    try:
        return Scene.model_validate(keys)
    except ValidationError as error:
        first = error.errors()[0]
        cause = first["msg"].removeprefix("Value error, ")
        if first["loc"]:
            cause = f"{first['loc'][0]} = {first['input']!r}: {cause}"
        raise InputError(f"{origin}: {cause}") from None


def heading(degrees: float) -> tuple[float, float]:
    """The unit vector (x, y) of a direction on the screen: 0 is right and 90 is up."""
    return math.cos(math.radians(degrees)), -math.sin(math.radians(degrees))
