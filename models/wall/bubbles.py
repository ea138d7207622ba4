"""The bubbles on the wall: truncated spheres that are born, grow, merge and leave by rule.

A bubble's ``radius`` is that of the whole sphere with its volume.
"""

import math
from array import array
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import KDTree

from .plate import Plate

SPHERE = 4 * math.pi / 3  # volume over radius³
# Pairs further apart than this many departure diameters never touch, even after some merging.
TOUCHING_DIAMETERS = 2.0


@dataclass(eq=False, kw_only=True)
class Bubble:
    """One bubble's time on the wall. Its radius was ``radii_m`` at ``times_s``.

    ``end_s`` is when it departed or was absorbed ``into`` another, and None while it grows. It has
    ``coalesced`` if it absorbed or touched another.
    """

    site: int
    birth_s: float
    end_s: float | None = None
    into: "Bubble | None" = None
    coalesced: bool = False
    times_s: array = field(init=False)
    radii_m: array = field(init=False)

    def __post_init__(self) -> None:
        self.times_s, self.radii_m = array("d", [self.birth_s]), array("d", [0])


def contact_angle(plate: Plate, grown: np.ndarray) -> np.ndarray:
    """The angle in radians at a share of the departure radius. It falls linearly in 1 / volume."""
    start = plate.angle_falls_from
    if start == 1:
        return np.full(grown.shape, math.radians(plate.contact_angle_deg))
    left = (np.clip(grown, start, 1) ** -3 - 1) / (start**-3 - 1)
    return math.radians(plate.contact_angle_deg) * left


def dome_radius(angle: np.ndarray) -> np.ndarray:
    """The truncated sphere's own radius, over that of the whole sphere with its volume."""
    cosine = np.cos(angle)
    return np.cbrt(4 / ((1 + cosine) ** 2 * (2 - cosine)))


def widest_contact_m(plate: Plate) -> np.ndarray:
    """By site, the largest contact radius of a bubble that grows alone."""
    grown = np.linspace(plate.angle_falls_from, 1)
    angle = contact_angle(plate, grown)
    radii = np.array([site.departure_diameter_m / 2 for site in plate.sites])
    return radii * np.max(grown * dome_radius(angle) * np.sin(angle))


def dome_pace(plate: Plate) -> np.ndarray:
    """By site, radius / √age of a whole sphere fed by Q = ψ A k ΔT / √(π α t) alone (eq. 1)."""
    if not plate.sites:
        return np.empty(0)
    fluid = plate.fluid
    superheat = plate.dome_superheat_share * np.array(
        [s.activation_superheat_k for s in plate.sites]
    )
    effusivity = math.sqrt(
        fluid.liquid_conductivity_w_per_m_k * fluid.liquid_heat_capacity_j_per_m3_k
    )
    heat = 2 * plate.dome_factor * effusivity * superheat / math.sqrt(math.pi)
    return heat / fluid.latent_heat_j_per_m3


def quickest_growth_s(plate: Plate) -> float:
    """The shortest growth time, were the wall to stay at each site's activation temperature."""
    line = plate.contact_line_w_per_m_k * math.sin(math.radians(plate.contact_angle_deg))
    times = []
    for site, dome in zip(plate.sites, dome_pace(plate), strict=True):
        wall = line * site.activation_superheat_k / plate.fluid.latent_heat_j_per_m3
        pace = dome / 2 + math.sqrt(dome**2 / 4 + wall)
        times.append((site.departure_diameter_m / 2 / pace) ** 2)
    return min(times, default=math.inf)


class Bubbles:
    """The bubble on each site, if any, and the record of all that there have been.

    A step is `begin`, which says where the contact lines are, and then `finish`. Births and
    departures are timed within the step.
    """

    def __init__(self, plate: Plate, superheat_k: float) -> None:
        self.plate = plate
        self.record: list[Bubble] = []
        self.dome_j = 0.0
        sites = plate.sites
        self.places = np.array([(site.x_m, site.y_m) for site in sites]).reshape(-1, 2)
        self._activation = np.array([site.activation_superheat_k for site in sites])
        self._own_departure = np.array([site.departure_diameter_m / 2 for site in sites])
        self._dome_pace = dome_pace(plate)
        self._latent = plate.fluid.latent_heat_j_per_m3 if sites else 1.0
        reach = 2 * TOUCHING_DIAMETERS * self._own_departure.max(initial=0)
        self._pairs = KDTree(self.places).query_pairs(reach, output_type="ndarray").T
        self._spacing = np.hypot(*np.subtract(*self.places[self._pairs]).T)

        self._on_site: dict[int, Bubble] = {}
        self._departure = self._own_departure.copy()
        self._superheat = np.full(len(sites), superheat_k)
        # All are zero on a bare site.
        self.radius, self.contact, self._birth, self._root_age, self._by_wall, self._by_dome = (
            np.zeros((6, len(sites)))
        )
        self._free_since = np.zeros(len(sites))
        self._time = self._end = 0.0
        self.side_by_side = np.empty((2, 0), int)
        self._nucleate(self._superheat)

    def begin(self, end_s: float) -> np.ndarray:
        """Start the step that ends then. Gives each site's contact radius in the middle of it."""
        self._end = end_s
        root_age = np.sqrt(end_s - self._birth) * (self.radius > 0)
        sphere = self._dome_pace * (root_age - self._root_age)
        self._root_age = root_age
        middle = self.radius + (sphere + self._by_wall) / 2
        angle = contact_angle(self.plate, middle / self._departure)
        dome = dome_radius(angle)
        self._by_dome = sphere * dome**2 * (1 + np.cos(angle)) / 2
        self.contact = middle * dome * np.sin(angle)
        return self.contact

    def finish(self, evaporated_j: np.ndarray, superheat_k: np.ndarray) -> None:
        """End the step, given the heat from the wall and the superheat now at each site."""
        before = self.radius
        fed = before + self._by_dome
        self.dome_j += SPHERE * self._latent * float((fed**3 - before**3).sum())
        # A bubble that a cold wall would condense away stays as the nucleus that it was.
        self.radius = np.cbrt(
            np.maximum(fed**3 + evaporated_j / (SPHERE * self._latent), before**3)
        )
        self._by_wall = self.radius - fed
        for site, bubble in list(self._on_site.items()):
            time, radius = self._end, self.radius[site]
            if radius >= self._departure[site]:
                share = (self._departure[site] - before[site]) / (radius - before[site])
                time, radius = self._time + share * (time - self._time), self._departure[site]
                self._vacate(site, time)
            bubble.times_s.append(time)
            bubble.radii_m.append(radius)
        if self._spacing.size:
            self._coalesce()
        self._nucleate(superheat_k)
        self._time, self._superheat = self._end, superheat_k

    def _nucleate(self, superheat_k: np.ndarray) -> None:
        for site in np.flatnonzero((self.radius == 0) & (superheat_k >= self._activation)).tolist():
            distance = np.hypot(*(self.places - self.places[site]).T)
            if (distance < self.contact).any():  # it lies dry under a neighbour
                self._free_since[site] = self._end
                continue
            short = max(self._activation[site] - self._superheat[site], 0)
            share = short and short / (superheat_k[site] - self._superheat[site])
            birth = max(self._time + share * (self._end - self._time), self._free_since[site])
            self._birth[site], self.radius[site] = birth, self._nucleus_m(site)
            self._on_site[site] = Bubble(site=site, birth_s=birth)
            self.record.append(self._on_site[site])

    def _nucleus_m(self, site: int) -> float:
        """The critical radius that the activation superheat stands for, but far from departure."""
        fluid = self.plate.fluid
        tension = 2 * fluid.surface_tension_n_per_m * fluid.saturation_temperature_k
        return min(
            tension / (self._latent * self._activation[site]), self._own_departure[site] / 10
        )

    def _vacate(self, site: int, time_s: float) -> None:
        self._on_site.pop(site).end_s = self._free_since[site] = time_s
        self._departure[site] = self._own_departure[site]
        for state in (self.radius, self.contact, self._root_age, self._by_wall):
            state[site] = 0

    def _coalesce(self) -> None:
        """Of two that touch, one much smaller is absorbed; two alike grow on side by side."""
        angle = contact_angle(self.plate, self.radius / self._departure)
        dome = self.radius * dome_radius(angle)
        height = dome * np.cos(angle)
        a, b = self._pairs
        apart = np.hypot(self._spacing, height[a] - height[b])
        alike = []
        for pair in self._pairs[:, apart < dome[a] + dome[b]].T.tolist():
            small, large = sorted(pair, key=self.radius.__getitem__)
            if not self.radius[small]:
                continue
            guest, host = self._on_site[small], self._on_site[large]
            guest.coalesced = host.coalesced = True
            if self.radius[small] >= self.plate.absorbed_below * self.radius[large]:
                alike.append(pair)
                continue
            # The departure volume rises by as much as the volume, which needs no further constant.
            for radius in (self.radius, self._departure):
                radius[large] = np.cbrt(radius[large] ** 3 + self.radius[small] ** 3)
            host.radii_m[-1], guest.into = self.radius[large], host
            self._vacate(small, self._end)
        self.side_by_side = np.array(alike, int).reshape(-1, 2).T
