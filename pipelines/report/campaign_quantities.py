"""The campaign's quantities as a reader sees them, and the names of its figures."""

from typing import NamedTuple

from ...models.model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT


class Shown(NamedTuple):
    """A quantity's title, the unit that people read, and the factor from SI to that unit."""

    title: str
    unit: str
    factor: float
    stem: str

    @property
    def axis(self) -> str:
        """The label of an axis or a column."""
        return f"{self.title} ({self.unit})"

    @property
    def trend_figure(self) -> str:
        """The name of its figure against heat flux."""
        return f"figure-{self.stem}"

    @property
    def parity_figure(self) -> str:
        """The name of its parity plot."""
        return f"figure-parity-{self.stem}"


SHOWN = {
    DIAMETER: Shown("Departure diameter", "mm", 1e3, "diameter"),
    FREQUENCY: Shown("Departure frequency", "Hz", 1, "frequency"),
    SITES: Shown("Site density", "1/cm²", 1e-4, "site-density"),
    HEAT_FLUX: Shown("Heat flux", "W/cm²", 1e-4, "heat-flux"),
    SUPERHEAT: Shown("Wall superheat", "K", 1, "superheat"),
    "critical_heat_flux_w_per_m2": Shown("Critical heat flux", "W/cm²", 1e-4, "chf"),
}
# These need outlines alone, so they hold where bubbles cannot be followed. No model predicts them.
CROWD = {
    "sauter_diameter_m": Shown("Sauter diameter", "mm", 1e3, "sauter-diameter"),
    "vapour_coverage": Shown("Vapour coverage", "%", 100, "coverage"),
    "bubble_speed_m_per_s": Shown("Bubble speed", "mm/s", 1e3, "speed"),
    "contact_line_density_per_m": Shown("Contact line density", "1/mm", 1e-3, "contact-line"),
}
BOILING_CURVE = "figure-boiling-curve"
VIDEO_PARITY = "figure-video-heat-flux"
LATENT_SHARE = "figure-latent-share"
_FIGURES = (
    *(SHOWN[name].trend_figure for name in (DIAMETER, FREQUENCY, SITES)),
    *(shown.trend_figure for shown in CROWD.values()),
    *(shown.parity_figure for shown in SHOWN.values()),
    *(BOILING_CURVE, VIDEO_PARITY, LATENT_SHARE),
)
FIGURE_FILES = tuple(f"{name}.{kind}" for name in _FIGURES for kind in ("svg", "png"))


def title_of(quantity: str) -> str:
    """The quantity in words or, if it is a user's own, its column."""
    return SHOWN[quantity].title if quantity in SHOWN else quantity
