"""A saturated fluid."""

import math
from collections.abc import Iterable, Mapping

from scipy.constants import g

from .errors import MissingInputError, ModelError, require_positive
from .fluid_data import Entry, fluid_key, look_up

STATE = ("pressure_pa", "saturation_temperature_k")


def _require_lighter_vapour(values: Mapping[str, float]) -> None:
    liquid = values.get("liquid_density_kg_per_m3", math.inf)
    if liquid <= values.get("vapour_density_kg_per_m3", 0):
        raise ModelError("liquid_density_kg_per_m3 must exceed vapour_density_kg_per_m3")


class _Property:
    """Looked up when first read, so that CoolProp loads only for a value that was not given."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, fluid: "Fluid | None", owner: type) -> float:
        if fluid is None:
            return self  # type: ignore[return-value]
        value = vars(fluid)[self.name] = fluid._entry(self.name).value
        return value


class Fluid:
    """A fluid at saturation. Each property is an attribute, in SI.

    Name the fluid and give ``pressure_pa`` or ``saturation_temperature_k``. Any other property
    given by keyword replaces the library's value; given all, the name is optional.
    Reading a property that is neither given nor known raises `ModelError`.

    >>> round(Fluid("water", pressure_pa=15e3).saturation_temperature_k, 1)
    327.1
    """

    pressure_pa = _Property()
    saturation_temperature_k = _Property()
    liquid_density_kg_per_m3 = _Property()
    vapour_density_kg_per_m3 = _Property()
    latent_heat_j_per_kg = _Property()
    liquid_heat_capacity_j_per_kg_k = _Property()
    liquid_viscosity_pa_s = _Property()
    vapour_viscosity_pa_s = _Property()
    liquid_conductivity_w_per_m_k = _Property()
    liquid_expansion_per_k = _Property()
    surface_tension_n_per_m = _Property()
    molar_mass_kg_per_mol = _Property()
    critical_pressure_pa = _Property()

    def __init__(self, name: str | None = None, **properties: float) -> None:
        for key in properties:
            if key not in PROPERTIES:
                raise ModelError(f"{key} is not a fluid property; use {', '.join(PROPERTIES)}")
        require_positive(**properties)
        self.name = name
        self._own = {key: float(value) for key, value in properties.items() if value is not None}
        _require_lighter_vapour(self._own)

    def __repr__(self) -> str:
        own = "".join(f", {key}={value!r}" for key, value in self._own.items())
        return f"Fluid({self.name!r}{own})"

    def at(self, *, saturation_temperature_k: float) -> "Fluid":
        """The same fluid at another temperature. The user's own properties are held."""
        held = {key: value for key, value in self._own.items() if key not in STATE}
        return Fluid(self.name, saturation_temperature_k=saturation_temperature_k, **held)

    def as_row(self) -> dict[str, str | float | None]:
        """The name and the given values, as the columns of a row of conditions."""
        return {"fluid": self.name, **self._own}

    def is_one_of(self, *names: str) -> bool:
        """Whether this is one of the named fluids, however either is spelled."""
        return self.name is not None and fluid_key(self.name) in map(fluid_key, names)

    def source(self, name: str) -> str:
        """Where a property came from: ``user``, ``CoolProp`` or a citation."""
        return self._entry(name).source

    def doubts(self) -> list[str]:
        """The reasons to distrust any of the properties that have been read so far."""
        doubts = (self._entry(key).doubt for key in PROPERTIES if key in vars(self))
        return list(dict.fromkeys(filter(None, doubts)))

    def lacks(self, properties: Iterable[str]) -> list[str]:
        """What must still be given before these properties can be read."""
        wanted = [key for key in properties if key not in self._own]
        if not wanted:
            return []
        if self.name is None:
            return [f"fluid (or your own {', '.join(wanted)})"]
        if not self._own.keys() & STATE:
            return [" or ".join(STATE)]
        try:
            known = self._library()
        except ModelError as error:
            return [f"fluid properties ({error}): correct that, or give {', '.join(wanted)}"]
        return [f"{key} (not known for {self.name})" for key in wanted if key not in known]

    def _library(self) -> dict[str, Entry]:
        return look_up(self.name, *map(self._own.get, STATE))

    def _entry(self, key: str) -> Entry:
        if key in self._own:
            return Entry(self._own[key], "user")
        if missing := self.lacks([key]):
            raise MissingInputError(*missing)
        known = self._library()
        _require_lighter_vapour({name: entry.value for name, entry in known.items()} | self._own)
        return known[key]

    @property
    def density_difference_kg_per_m3(self) -> float:
        """ρ_l − ρ_v."""
        return self.liquid_density_kg_per_m3 - self.vapour_density_kg_per_m3

    @property
    def capillary_length_m(self) -> float:
        """√(σ / g (ρ_l − ρ_v))."""
        return math.sqrt(self.surface_tension_n_per_m / (g * self.density_difference_kg_per_m3))

    @property
    def latent_heat_j_per_m3(self) -> float:
        """ρ_v h_fg: the heat that a cubic metre of vapour carries."""
        return self.vapour_density_kg_per_m3 * self.latent_heat_j_per_kg

    @property
    def liquid_heat_capacity_j_per_m3_k(self) -> float:
        """ρ_l c_p."""
        return self.liquid_density_kg_per_m3 * self.liquid_heat_capacity_j_per_kg_k

    def saturation_pressure_rise(self, *, superheat_k: float) -> float:
        """p_sat(T_sat + superheat) − p_sat(T_sat), in Pa.

        From CoolProp's saturation curve. With the user's own ρ_v and h_fg it is Clapeyron's slope
        instead, continued with ln p linear in 1 / T.
        """
        temperature = self.saturation_temperature_k
        if not self._own.keys() >= {"vapour_density_kg_per_m3", "latent_heat_j_per_kg"}:
            low, high = (
                self.at(saturation_temperature_k=t).pressure_pa
                for t in (temperature, temperature + superheat_k)
            )
            return high - low
        vapour_share = self.density_difference_kg_per_m3 / self.liquid_density_kg_per_m3
        slope = self.latent_heat_j_per_m3 / (vapour_share * self.pressure_pa)
        return self.pressure_pa * math.expm1(slope * superheat_k / (temperature + superheat_k))


PROPERTIES = tuple(name for name, value in vars(Fluid).items() if isinstance(value, _Property))
