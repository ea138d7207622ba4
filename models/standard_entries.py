"""The list's entries for the field's standard correlations."""

from collections.abc import Callable
from functools import partial
from typing import Any

from . import critical_heat_flux as chf
from . import nucleate, plain_wall
from .entry_parts import (
    CAPILLARY,
    DENSITIES,
    HYDRODYNAMIC,
    POOL,
    SATURATED_POOL,
    THERMAL,
    TRANSPORT,
    check_below_chf,
    check_plain_wall,
    superheat_on,
)
from .model import DIAMETER, FREQUENCY, HEAT_FLUX, SITES, SUPERHEAT, Case, Model

CHF = "critical_heat_flux_w_per_m2"
_ANGLE, _LENGTH, _SATURATION = "contact_angle_deg", "heater_length_m", "saturation_temperature_k"
_CAVITIES = ("smallest_cavity_radius_m", "largest_cavity_radius_m")
# Lu: a heater shorter than this many capillary lengths holds one vapour column only.
_ONE_COLUMN_LENGTHS = 8


def _entry(
    name: str,
    description: str,
    citation: str,
    function: Callable[[Case], dict[str, float]],
    *,
    validity: str = "",
    **declared: Any,
) -> Model:
    def on_plain_wall(case: Case) -> dict[str, float]:
        check_plain_wall(case)
        return function(case)

    return Model(
        name=name,
        description=description,
        citation=citation,
        function=on_plain_wall,
        validity=", ".join(filter(None, ["no fins or pores", validity])),
        **declared,
    )


def _boiling_curve(
    name: str,
    citation: str,
    correlation: Callable[..., float],
    properties: tuple[str, ...],
    defaults: dict[str, float] | None = None,
) -> Model:
    optional = defaults or {}

    def predict(case: Case) -> dict[str, float]:
        def curve(superheat: float) -> float:
            return correlation(case.fluid, wall_superheat_k=superheat, **case.pick(*optional))

        for key in optional.keys() - case.pick(*optional).keys():
            case.note(f"with {key} = {optional[key]:g}, as none is given")
        superheat = superheat_on(curve, case)
        heat_flux = curve(superheat)
        check_below_chf(case, heat_flux)
        return {HEAT_FLUX: heat_flux} if SUPERHEAT in case else {SUPERHEAT: superheat}

    return _entry(
        name,
        "Nucleate pool boiling curve",
        citation,
        predict,
        inputs=((SUPERHEAT, HEAT_FLUX),),
        optional_inputs=tuple(optional),
        properties=properties,
        outputs=(HEAT_FLUX, SUPERHEAT),
        ranges=POOL,
        validity="below the critical heat flux",
    )


def _critical_heat_flux(
    name: str,
    citation: str,
    correlation: Callable[..., float],
    inputs: tuple[str, ...] = (),
    optional: tuple[str, ...] = (),
    fluids: tuple[str, ...] = (),
) -> Model:
    for_small_heater = _LENGTH in inputs
    side = "under" if for_small_heater else "over"
    size = f"a heater {side} {_ONE_COLUMN_LENGTHS} capillary lengths"

    def predict(case: Case) -> dict[str, float]:
        limit = _ONE_COLUMN_LENGTHS * case.fluid.capillary_length_m
        if _LENGTH in case and (case[_LENGTH] <= limit) != for_small_heater:
            case.out_of_range(
                f"{_LENGTH} is {case[_LENGTH]:g}; the model is for {size} ({limit:.3g} m)"
            )
        return {CHF: correlation(case.fluid, **case.pick(*inputs, *optional))}

    return _entry(
        name,
        "Critical heat flux",
        citation,
        predict,
        inputs=inputs,
        optional_inputs=optional,
        properties=HYDRODYNAMIC,
        outputs=(CHF,),
        ranges=SATURATED_POOL,
        fluids=fluids,
        validity=size,
    )


def _frequency(name: str, citation: str, correlation: Callable[..., float]) -> Model:
    def predict(case: Case) -> dict[str, float]:
        own = partial(plain_wall.cole_rohsenow_diameter, case.fluid)
        diameter = case.diameter(own, author="Cole-Rohsenow")
        return {FREQUENCY: correlation(case.fluid, departure_diameter_m=diameter)}

    return _entry(
        name,
        "Departure frequency, from the measured diameter or else Cole and Rohsenow's",
        citation,
        predict,
        optional_inputs=(DIAMETER,),
        properties=CAPILLARY,
        outputs=(FREQUENCY,),
        ranges=POOL,
    )


def _hsu(case: Case) -> dict[str, float]:
    layer = case.get("thermal_layer_m")
    if layer is None:
        layer = nucleate.hsu_thermal_layer(case.fluid, **case.pick("onset_superheat_k"))
    radii = nucleate.hsu_cavity_range(case.fluid, **case.pick(SUPERHEAT), thermal_layer_m=layer)
    return dict(zip(_CAVITIES, radii, strict=True))


def _forster_greif(case: Case) -> dict[str, float]:
    case.diameter_source = "measured"
    given = case.pick(SUPERHEAT, DIAMETER, FREQUENCY, SITES, "subcooling_k")
    return {HEAT_FLUX: nucleate.forster_greif(case.fluid, **given)}


def _kocamustafaogullari_ishii_sites(case: Case) -> dict[str, float]:
    diameter = case.diameter(
        lambda: plain_wall.kocamustafaogullari_ishii_diameter(case.fluid, **case.pick(_ANGLE)),
        author="Kocamustafaogullari-Ishii",
    )
    sites = plain_wall.kocamustafaogullari_ishii_site_density(
        case.fluid, **case.pick(SUPERHEAT), departure_diameter_m=diameter
    )
    return {SITES: sites}


STANDARD_MODELS = (
    _entry(
        "fritz",
        "Departure diameter",
        "Fritz (1935)",
        lambda case: {DIAMETER: plain_wall.fritz_diameter(case.fluid, **case.pick(_ANGLE))},
        inputs=(_ANGLE,),
        properties=CAPILLARY,
        outputs=(DIAMETER,),
        ranges=SATURATED_POOL,
    ),
    _entry(
        "cole-rohsenow",
        "Departure diameter",
        "Cole and Rohsenow (1969)",
        lambda case: {DIAMETER: plain_wall.cole_rohsenow_diameter(case.fluid)},
        properties=(*THERMAL, _SATURATION),
        outputs=(DIAMETER,),
        ranges=SATURATED_POOL,
    ),
    _entry(
        "tolubinsky-kostanchuk",
        "Departure diameter in subcooled liquid",
        "Tolubinsky and Kostanchuk (1970)",
        lambda case: {
            DIAMETER: plain_wall.tolubinsky_kostanchuk_diameter(**case.pick("subcooling_k"))
        },
        inputs=("subcooling_k",),
        outputs=(DIAMETER,),
        fluids=("water",),
    ),
    _entry(
        "kocamustafaogullari-ishii-diameter",
        "Departure diameter, with the effect of pressure",
        "Kocamustafaogullari and Ishii (1983)",
        lambda case: {
            DIAMETER: plain_wall.kocamustafaogullari_ishii_diameter(case.fluid, **case.pick(_ANGLE))
        },
        inputs=(_ANGLE,),
        properties=CAPILLARY,
        outputs=(DIAMETER,),
        fluids=("water",),
    ),
    _frequency("cole-frequency", "Cole (1960)", plain_wall.cole_frequency),
    _frequency("zuber-frequency", "Zuber (1963)", plain_wall.zuber_frequency),
    _entry(
        "lemmert-chawla",
        "Site density",
        "Lemmert and Chawla (1977), with Egorov and Menter's constant",
        lambda case: {SITES: plain_wall.lemmert_chawla_site_density(**case.pick(SUPERHEAT))},
        inputs=(SUPERHEAT,),
        outputs=(SITES,),
        fluids=("water",),
    ),
    _entry(
        "kocamustafaogullari-ishii-sites",
        "Site density, from the measured diameter or else their own",
        "Kocamustafaogullari and Ishii (1983)",
        _kocamustafaogullari_ishii_sites,
        inputs=(SUPERHEAT, (DIAMETER, _ANGLE)),
        properties=(*HYDRODYNAMIC, _SATURATION),
        outputs=(SITES,),
        ranges=POOL,
        fluids=("water",),
    ),
    _entry(
        "hibiki-ishii",
        "Site density",
        "Hibiki and Ishii (2003)",
        lambda case: {
            SITES: plain_wall.hibiki_ishii_site_density(case.fluid, **case.pick(SUPERHEAT, _ANGLE))
        },
        inputs=(SUPERHEAT, _ANGLE),
        properties=(*HYDRODYNAMIC, _SATURATION, "pressure_pa", "molar_mass_kg_per_mol"),
        outputs=(SITES,),
    ),
    _entry(
        "hsu",
        "The range of active cavities",
        "Hsu (1962), as in Lu (2010), eq. 2.36",
        _hsu,
        inputs=(SUPERHEAT, ("thermal_layer_m", "onset_superheat_k")),
        properties=(*HYDRODYNAMIC[1:], _SATURATION),
        outputs=_CAVITIES,
        ranges={"subcooling_k": SATURATED_POOL["subcooling_k"]},
    ),
    _boiling_curve(
        "rohsenow",
        "Rohsenow (1952)",
        nucleate.rohsenow,
        TRANSPORT,
        {"rohsenow_constant": nucleate.ROHSENOW_CONSTANT},
    ),
    _boiling_curve(
        "forster-zuber",
        "Forster and Zuber (1955)",
        nucleate.forster_zuber,
        (*TRANSPORT, _SATURATION, "pressure_pa"),
    ),
    _boiling_curve(
        "mostinski", "Mostinski (1963)", nucleate.mostinski, ("pressure_pa", "critical_pressure_pa")
    ),
    _boiling_curve(
        "stephan-abdelsalam",
        "Stephan and Abdelsalam (1980), the form for all fluids",
        nucleate.stephan_abdelsalam,
        (*TRANSPORT, _SATURATION),
    ),
    _entry(
        "forster-greif",
        "Heat flux from the liquid that measured bubbles pump",
        "Forster and Greif (1959), as in Lu (2010), eq. 2.53",
        _forster_greif,
        inputs=(SUPERHEAT, DIAMETER, FREQUENCY, SITES),
        optional_inputs=("subcooling_k",),
        properties=(DENSITIES[0], "liquid_heat_capacity_j_per_kg_k"),
        outputs=(HEAT_FLUX,),
    ),
    _critical_heat_flux("zuber-chf", "Zuber (1959), as in Lu (2010), eq. 4.2", chf.zuber_chf),
    _critical_heat_flux(
        "lienhard-dhir", "Lienhard and Dhir (1973), as in Lu (2010), eq. 4.3", chf.lienhard_dhir_chf
    ),
    _critical_heat_flux(
        "kutateladze", "Kutateladze, as in Lu (2010), eq. 4.4", chf.kutateladze_chf
    ),
    _critical_heat_flux(
        "kandlikar",
        "Kandlikar, as in Lu (2010), eq. 4.8",
        chf.kandlikar_chf,
        inputs=(_ANGLE,),
        optional=("inclination_deg",),
    ),
    _critical_heat_flux(
        "lu-plain",
        "Lu (2010), eq. 4.1, for plain silicon",
        chf.lu_chf,
        inputs=(_LENGTH,),
        fluids=("water",),
    ),
    _critical_heat_flux(
        "lu-nanowire",
        "Lu (2010), eq. 4.1, for silicon nanowires",
        partial(chf.lu_chf, area_ratio=chf.NANOWIRE_AREA_RATIO),
        inputs=(_LENGTH,),
        fluids=("water",),
    ),
)
