"""The numbers on which the steps' decisions rest. The defaults suit most footage.

Lengths are in the bubbles' own diameters or radii unless a name ends in ``_px``.
"""

from typing import Any

from pydantic import BaseModel, ConfigDict, Field


def _number(default: float, description: str) -> Any:
    return Field(default, description=description, gt=0)


class _Step(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class OutlineSettings(_Step):
    """Settings of `find_outlines`."""

    samples: int = _number(96, "Frames surveyed. A site that is bare 5 % of the time then shows.")
    faintest_rim: float = _number(
        0.22, "Share of the usual rim's contrast below which lie shimmer and bubbles out of focus."
    )
    least_confidence: float = _number(0.4, "What the network is less sure of is left out.")
    least_agreement: float = _number(
        0.9, "Share of the network's bubbles that contrast must find too, for auto to try no more."
    )


class LinkSettings(_Step):
    """Settings of `link_outlines`."""

    gap_frames: int = _number(3, "The longest step in time between two sightings of a bubble.")
    worst_match: float = _number(
        1.5, "The cost above which a link is refused. Outlines of one size that just touch cost 1."
    )
    shrink_cost: float = _number(
        2.5, "Cost of shrinking by a factor e. It keeps a newborn from passing for the last bubble."
    )
    grow_cost: float = _number(1.5, "Cost of growing by a factor e, for a free bubble.")
    grow_on_wall_cost: float = _number(0.4, "The same on the wall, where bubbles do grow fast.")
    fastest: float = _number(4.0, "The longest step in a frame that is looked for, in diameters.")


class DepartureSettings(_Step):
    """Settings of `find_departures`."""

    site_spacing: float = _number(
        0.4, "Side view: bubbles born closer than this many usual diameters share a site."
    )
    lift_px: float = _number(0.8, "Side view: a base has left once it is this far above its place.")
    keep_going: float = _number(0.3, "Side view: diameters that a bubble must then travel.")
    get_away: float = _number(
        1.0, "Side view: the same for one that lands again, or is swallowed from the wall."
    )
    slide_in_flow: float = _number(0.5, "Side view: diameters that a base slides to have departed.")
    slide_in_pool: float = _number(
        1.5, "The same with no flow, where merging throws bubbles about."
    )
    small: float = _number(
        0.45,
        "Side view: under this share of the usual diameter, a bubble must show that it is one.",
    )
    gone: float = _number(
        0.5, "Top view: a bubble has left once it is this many radii off its site."
    )
    collapsed: float = _number(0.72, "One that shrinks in place to this share has collapsed.")
    ripe: float = _number(
        0.72, "Top view: one that vanishes has lifted off if it had this share of its site's size."
    )
