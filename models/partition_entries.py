"""The list's entries for the models that build the heat flux from bubbles."""

from . import groups
from .bubbles import Boiling
from .chang_correlations import ChangConstants, ChangCorrelations, ChannelFlow, PinFins
from .entry_parts import SATURATED_POOL, TRANSPORT, check_below_chf, check_plain_wall, superheat_on
from .errors import MissingInputError, ModelError, require_non_negative, require_positive
from .flooded_mode import PoredSurface, flooded
from .model import (
    DIAMETER,
    FREQUENCY,
    HEAT_FLUX,
    MEASURED,
    QUANTITIES,
    SITES,
    SUPERHEAT,
    Case,
    Model,
)
from .rpi import RpiBoiling, channel_convection, kurul_podowski, pool_convection

_SPLIT = ("latent_heat_flux_w_per_m2", "sensible_heat_flux_w_per_m2", "latent_share")
_CHANNEL = ("mass_flux_kg_per_m2_s", "subcooling_k", "channel_width_m", "channel_height_m")
_FINS = ("fin_width_m", "fin_height_m", "fin_space_m")
_PORES = ("pore_diameter_m", "pore_pitch_m", "tunnel_pitch_m")
# Below this Reynolds number a channel flow is laminar, and Dittus-Boelter does not hold.
_LAMINAR_REYNOLDS = 2300


def _bubbles(case: Case, diameter: float, frequency: float, sites: float) -> dict[str, float]:
    """Those of the three that the model supplied. The measured ones are only echoed."""
    statistics = {DIAMETER: diameter, FREQUENCY: frequency, SITES: sites}
    if case.diameter_source is None:
        return statistics
    given = [name for name in MEASURED if name in case]
    taken = {*given, DIAMETER} if case.bubbles.diameter_m else set(given)
    case.used |= {name: value for name, value in statistics.items() if name in taken}
    own = {name: value for name, value in statistics.items() if name not in taken}
    case.note(f"from the measured {', '.join(given)}")
    if own:
        case.note(f"with the model's own {', '.join(own)}")
    return own


def _results(case: Case, boiling: Boiling, solved_for: str) -> dict[str, float]:
    statistics = (getattr(boiling, name) for name in (DIAMETER, FREQUENCY, SITES))
    heat = {name: getattr(boiling, name) for name in (solved_for, *_SPLIT)}
    return _bubbles(case, *statistics) | heat


def channel_flow(case: Case) -> ChannelFlow:
    """A row's channel and chip. The chip is smooth if its fins have no height or are not given."""
    sizes = case.pick(*_FINS)
    fins = None
    if any(sizes.values()) and sizes.get("fin_height_m") != 0:
        if missing := [name for name in _FINS if name not in sizes]:
            raise MissingInputError(*missing)
        fins = PinFins(**sizes)
    return ChannelFlow(**case.pick(*_CHANNEL, "heater_length_m"), fins=fins)


def predict_chang(case: Case, constants: ChangConstants | None = None) -> dict[str, float]:
    """The function of `CHANG`. With refitted ``constants`` it serves a fitted model too."""
    flow, given = channel_flow(case), case.pick(HEAT_FLUX, SUPERHEAT)
    require_positive(**given)
    if flow.fins and constants is None:
        _check_fins(case, flow.fins)
    from_video = case.diameter_source is not None
    correlations = ChangCorrelations(case.fluid, flow, case.bubbles, constants)

    if HEAT_FLUX not in given or (from_video and SUPERHEAT in given):
        if HEAT_FLUX in given:
            case.note("the enhancement factor is taken at the imposed heat flux")
        boiling = correlations.solve(given.get(HEAT_FLUX), given[SUPERHEAT])
        return _results(case, boiling, HEAT_FLUX)

    heat_flux = given[HEAT_FLUX]
    try:
        boiling = correlations.solve(heat_flux, None)
    except ModelError as error:
        # The bubble correlations stand without the partition.
        case.note(f"no superheat: {error}")
        latent = correlations.latent_heat_flux(heat_flux)
        if latent >= heat_flux:
            case.out_of_range("the latent heat flux exceeds the whole")
        split = {"latent_heat_flux_w_per_m2": latent, "latent_share": latent / heat_flux}
        return _bubbles(case, *correlations.bubbles(heat_flux)) | split
    if correlations.superheat(heat_flux * 1.001) < boiling.wall_superheat_k:
        case.note(
            "past the peak of Chang's superheat, which falls from here as the heat flux rises"
        )
    return _results(case, boiling, SUPERHEAT)


def _check_fins(case: Case, fins: PinFins) -> None:
    # Not among the entry's ranges, since a size of zero is valid there: it is the smooth chip.
    case.check_range("fin_width_m", fins.fin_width_m, (100e-6, 200e-6))
    case.check_range("fin_space_m", fins.fin_space_m, (100e-6, 200e-6))
    case.check_range("fin_height_m", fins.fin_height_m, (70e-6, 70e-6))


def _predict_flooded(case: Case) -> dict[str, float]:
    radius = case.get("tunnel_radius_m")
    if radius is None:
        sides = {name: case[name] for name in ("tunnel_width_m", "tunnel_height_m")}
        require_positive(**sides)
        width, height = sides.values()
        radius = groups.hydraulic_diameter(width_m=width, height_m=height) / 2
    surface = PoredSurface(**case.pick(*_PORES), tunnel_radius_m=radius)
    known, unknown = (SUPERHEAT, HEAT_FLUX) if SUPERHEAT in case else (HEAT_FLUX, SUPERHEAT)
    boiling = flooded(case.fluid, surface, **case.pick(known), measured=case.bubbles)
    for doubt in boiling.doubts:
        case.out_of_range(doubt)
    return _results(case, boiling, unknown)


def _predict_rpi(case: Case) -> dict[str, float]:
    fluid, subcooling = case.fluid, case.get("subcooling_k") or 0.0
    mass_flux = case.get("mass_flux_kg_per_m2_s") or 0.0
    require_non_negative(mass_flux_kg_per_m2_s=mass_flux, subcooling_k=subcooling)
    check_plain_wall(case)
    if "subcooling_k" not in case:
        case.note("for saturated liquid, as no subcooling_k is given")
    forced = case.get("convection_w_per_m2_k")
    if forced is None and mass_flux:
        duct = groups.hydraulic_diameter(
            width_m=case["channel_width_m"], height_m=case["channel_height_m"]
        )
        reynolds = groups.reynolds(
            fluid, mass_flux_kg_per_m2_s=mass_flux, hydraulic_diameter_m=duct
        )
        if reynolds < _LAMINAR_REYNOLDS:
            case.out_of_range(
                f"the flow is laminar (Re = {reynolds:.0f}): give convection_w_per_m2_k"
            )
        forced = channel_convection(fluid, reynolds=reynolds, hydraulic_diameter_m=duct)

    def boil(superheat: float) -> RpiBoiling:
        convection = forced
        if convection is None:
            convection = pool_convection(
                fluid,
                temperature_difference_k=superheat + subcooling,
                heater_length_m=case["heater_length_m"],
            )
        return kurul_podowski(
            fluid,
            wall_superheat_k=superheat,
            convection_w_per_m2_k=convection,
            subcooling_k=subcooling,
            measured=case.bubbles,
        )

    boiling = boil(superheat_on(lambda superheat: boil(superheat).heat_flux_w_per_m2, case))
    if not (mass_flux or subcooling):
        check_below_chf(case, boiling.heat_flux_w_per_m2)
    return _results(case, boiling, HEAT_FLUX if SUPERHEAT in case else SUPERHEAT)


CHANG = Model(
    name="chang2010",
    description="Subcooled flow boiling on a smooth or micro-pin-finned chip",
    citation="Chang, Chen, Ke and Lin (2010), eqs. 6 to 22",
    function=predict_chang,
    inputs=((HEAT_FLUX, SUPERHEAT), *_CHANNEL),
    optional_inputs=("heater_length_m", *_FINS),
    properties=TRANSPORT,
    outputs=(*QUANTITIES, *_SPLIT),
    accuracy={DIAMETER: 0.2, FREQUENCY: 0.25, SITES: 0.3, HEAT_FLUX: 0.25},
    ranges={
        HEAT_FLUX: (0, 1e5),
        "mass_flux_kg_per_m2_s": (287, 431),
        "subcooling_k": (2.3, 4.3),
        "channel_width_m": (0.02, 0.02),
        "channel_height_m": (0.005, 0.005),
        "heater_length_m": (0.01, 0.01),
    },
    fluids=("FC-72",),
    validity="smooth, or fins 70 µm high and 100 to 200 µm wide and apart",
    takes_measured=True,
)
FLOODED = Model(
    name="flooded",
    description="Pool boiling from pores over flooded tunnels",
    citation="Murthy (2004), section 4.1",
    function=_predict_flooded,
    inputs=((SUPERHEAT, HEAT_FLUX), *_PORES, ("tunnel_radius_m", "tunnel_width_m")),
    optional_inputs=("tunnel_height_m",),
    properties=(*TRANSPORT, "saturation_temperature_k"),
    outputs=(*QUANTITIES, *_SPLIT),
    accuracy={DIAMETER: 0.2, FREQUENCY: 0.35, SITES: 0.3, HEAT_FLUX: 0.3},
    ranges={
        SUPERHEAT: (0, 12),
        "pore_diameter_m": (0.03e-3, 0.32e-3),
        "pore_pitch_m": (0.3e-3, 1e-3),
        "tunnel_pitch_m": (0.4e-3, 1e-3),
        "tunnel_height_m": (0.26e-3, 1.5e-3),
        **SATURATED_POOL,
    },
    fluids=("FC-72", "R-11", "R-123", "R-22", "water", "nitrogen"),
    validity="isolated bubbles, no more sites than pores",
    takes_measured=True,
)
RPI = Model(
    name="kurul-podowski",
    description="The RPI partition into evaporation, quenching and convection",
    citation="Kurul and Podowski (1990)",
    function=_predict_rpi,
    inputs=(
        (SUPERHEAT, HEAT_FLUX),
        ("heater_length_m", "mass_flux_kg_per_m2_s", "convection_w_per_m2_k"),
    ),
    optional_inputs=("subcooling_k", "channel_width_m", "channel_height_m"),
    properties=tuple(name for name in TRANSPORT if name != "surface_tension_n_per_m"),
    outputs=(*QUANTITIES, *_SPLIT),
    fluids=("water",),
    validity="no fins or pores, a pool or a turbulent channel flow",
    takes_measured=True,
)
