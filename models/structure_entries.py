"""The list's entries for a single bubble, the wick, the stack and the condenser."""

from . import wick
from .condenser import condense_in_channel
from .entry_parts import CAPILLARY, DENSITIES, HYDRODYNAMIC, SATURATED_POOL, TRANSPORT
from .errors import require_positive
from .growth import growth_radius
from .model import DIAMETER, HEAT_FLUX, SUPERHEAT, Case, Model
from .stack import stack_area_ratio, stack_efficiency
from .static_bubble import static_bubble_diameter, static_bubble_height

_SOLID, _SATURATION = "solid_conductivity_w_per_m_k", "saturation_temperature_k"
_PINS = ("pin_width_m", "wick_porosity")
_WICK = (*_PINS, "wick_flow_length_m", "wick_flow_area_m2")
_FILM = ("pin_height_m", "film_aspect_ratio")
_LAYER = ("tunnel_width_m", "tunnel_pitch_m", "tunnel_height_m", "layer_thickness_m")
_CHANNEL = (
    *("channel_width_m", "channel_height_m", "mass_flux_kg_per_m2_s"),
    *("wall_subcooling_k", "condenser_length_m"),
)
_OUTLET = ("z_m", "quality", "pressure_drop_pa", "h_w_per_m2_k")


def _static_bubble(case: Case) -> dict[str, float]:
    pore = case["pore_diameter_m"]
    return {
        DIAMETER: static_bubble_diameter(case.fluid, pore),
        "bubble_height_m": static_bubble_height(case.fluid, pore),
    }


def _growth(case: Case) -> dict[str, float]:
    age = case["bubble_age_s"]
    require_positive(wall_superheat_k=case[SUPERHEAT], bubble_age_s=age)
    radius = growth_radius(case.fluid, case[SUPERHEAT], age)
    return {"bubble_radius_m": radius, "growth_rate_m_per_s": radius / (2 * age)}


def _wick(case: Case) -> dict[str, float]:
    width, porosity, length, area = (case[name] for name in _WICK)
    rise, power = case.get("wick_rise_m") or 0, case.get("wick_power_w")
    limit = wick.wick_limit(case.fluid, width, porosity, length, area, rise)
    found = {"capillary_limit_w": limit, "permeability_m2": wick.wick_permeability(width, porosity)}
    if power is not None and power > limit:
        case.out_of_range("wick_power_w is above the capillary limit, so the wick is dry")
    elif power is not None:
        found["curvature_superheat_k"] = wick.wick_superheat(
            case.fluid, width, porosity, length, area, power, rise
        )
    if all(name in case for name in _FILM):
        height, ratio = (case[name] for name in _FILM)
        solid = case[_SOLID] if _SOLID in case else wick.SILICON_W_PER_M_K  # noqa: SIM401
        if _SOLID not in case:
            case.note(f"with silicon's {_SOLID} = {solid:g}, as none is given")
        found["wick_conductance_w_per_m2_k"] = wick.wick_conductance(
            case.fluid, width, porosity, height, ratio, solid
        )
    elif any(name in case for name in _FILM):
        case.note(f"the conductance needs both {' and '.join(_FILM)}")
    return found


def _stack(case: Case) -> dict[str, float]:
    layers, h = case["stack_layers"], case["stack_h_w_per_m2_k"]
    width, pitch, depth, thickness = (case[name] for name in _LAYER)
    ratio = stack_area_ratio(layers, width, pitch, depth, thickness)
    efficiency = stack_efficiency(layers, h, case[_SOLID], width, pitch, depth, thickness)
    found = {"stack_efficiency": efficiency, "stack_area_ratio": ratio}
    if SUPERHEAT in case:
        require_positive(wall_superheat_k=case[SUPERHEAT])
        case.used[SUPERHEAT] = case[SUPERHEAT]
        found[HEAT_FLUX] = efficiency * h * ratio * case[SUPERHEAT]
    return found


def _condenser(case: Case) -> dict[str, float]:
    require_positive(**case.pick(*_CHANNEL))
    table = condense_in_channel(case.fluid, *(case[name] for name in _CHANNEL))
    outlet = {name: table[name].iloc[-1] for name in _OUTLET}
    if table.attrs["stopped"]:
        case.out_of_range(f"the model stops at {outlet['z_m']:.3g} m: {table.attrs['stopped']}")
    return outlet


STRUCTURE_MODELS = (
    Model(
        name="static-bubble",
        description="The largest bubble that a pore or an artificial cavity can hold at rest",
        citation="The Young-Laplace equation",
        function=_static_bubble,
        inputs=("pore_diameter_m",),
        properties=CAPILLARY,
        outputs=(DIAMETER, "bubble_height_m"),
        ranges=SATURATED_POOL | {"inclination_deg": (0.0, 0.0), "contact_angle_deg": (0.0, 90.0)},
        validity="slow growth, the base on the rim",
    ),
    Model(
        name="lu-growth",
        description="Growth of a sphere in evenly superheated liquid",
        citation="Forster and Zuber, as in Lu (2010), eqs. 2.45 to 2.47",
        function=_growth,
        inputs=(SUPERHEAT, "bubble_age_s"),
        properties=(
            *DENSITIES,
            *("latent_heat_j_per_kg", "liquid_heat_capacity_j_per_kg_k"),
            "liquid_conductivity_w_per_m_k",
        ),
        outputs=("bubble_radius_m", "growth_rate_m_per_s"),
        ranges=SATURATED_POOL,
        validity="before departure, no inertia",
    ),
    Model(
        name="lu-wick",
        description="Capillary limit, superheat and conductance of a wick of square pins",
        citation="Lu (2010), eqs. 3.6, 4.9, 5.1 to 5.6 and 5.15",
        function=_wick,
        inputs=_WICK,
        optional_inputs=("wick_rise_m", "wick_power_w", *_FILM, _SOLID),
        properties=(*HYDRODYNAMIC, "liquid_viscosity_pa_s", _SATURATION),
        outputs=(
            *("capillary_limit_w", "permeability_m2"),
            *("curvature_superheat_k", "wick_conductance_w_per_m2_k"),
        ),
        ranges={"pin_width_m": (4e-6, 32e-6)},
        validity="below the capillary limit, no boiling in the wick",
    ),
    Model(
        name="pal-stack",
        description="Efficiency of a stack of cross-cut layers, from 3-D conduction",
        citation="Pal (2007), section 3.4",
        function=_stack,
        inputs=("stack_layers", "stack_h_w_per_m2_k", _SOLID, *_LAYER),
        optional_inputs=(SUPERHEAT,),
        outputs=("stack_efficiency", "stack_area_ratio", HEAT_FLUX),
        validity="one coefficient on all wetted faces",
    ),
    Model(
        name="pal-condenser",
        description="Condensation along a rectangular microchannel, in a reduced form",
        citation="Pal (2007), chapter 5",
        function=_condenser,
        inputs=_CHANNEL,
        properties=(*TRANSPORT, _SATURATION, "vapour_viscosity_pa_s", "molar_mass_kg_per_mol"),
        outputs=_OUTLET,
        ranges={
            "channel_width_m": (100e-6, 500e-6),
            "channel_height_m": (200e-6, 500e-6),
            "mass_flux_kg_per_m2_s": (70.0, 90.0),
            "wall_subcooling_k": (4.0, 8.0),
        },
        fluids=("water",),
        validity="films on all walls",
    ),
)
