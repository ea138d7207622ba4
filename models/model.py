"""What every model on the list declares, and how it answers one row of conditions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal

import numpy as np

from .bubbles import NOTHING_MEASURED, MeasuredBubbles
from .errors import MissingInputError, ModelError
from .fluids import PROPERTIES, Fluid

HEAT_FLUX, SUPERHEAT = "heat_flux_w_per_m2", "wall_superheat_k"
DIAMETER, FREQUENCY, SITES = "departure_diameter_m", "departure_frequency_hz", "site_density_per_m2"
QUANTITIES = (DIAMETER, FREQUENCY, SITES, HEAT_FLUX, SUPERHEAT)
MEASURED = tuple(item.name for item in fields(MeasuredBubbles))
# A value this close (relative) to a limit is inside it: Chang knew his own geometry no better.
RANGE_SLACK = 0.005


@dataclass(frozen=True, kw_only=True)
class Prediction:
    """One model's answer for one row.

    Attributes:
        values: By column name: what the model predicted, and the quantities it started from.
        predicted: The names in ``values`` that are predictions. The others must not be scored.
        in_range: False if the row is outside the model's range or a property is doubtful.
        notes: The reasons for that, and whatever else the reader should know.
        diameter_source: Whether a model that builds on a diameter had the measured one or its own.
    """

    values: Mapping[str, float]
    predicted: tuple[str, ...]
    in_range: bool
    notes: tuple[str, ...]
    diameter_source: Literal["measured", "own"] | None


class Case:
    """One row of conditions, as a model's function sees it.

    ``case["subcooling_k"]`` is that number, or a `ModelError` that names it. ``case.fluid`` is
    the row's `Fluid`. Empty cells (None, NaN, blank text) count as not given.
    """

    def __init__(self, row: Mapping[str, Any], *, measured: bool = False) -> None:
        self._row = {name: value for name, value in row.items() if not _is_empty(value)}
        name = self._row.get("fluid")
        self.fluid = Fluid(
            None if name is None else str(name).strip(),
            **{key: self[key] for key in PROPERTIES if key in self},
        )
        self.bubbles = NOTHING_MEASURED
        if measured:
            self.bubbles = MeasuredBubbles(**{key: self.get(key) for key in MEASURED})
        self.notes: list[str] = []
        self.in_range = True
        self.used: dict[str, float] = {}
        self.diameter_source: Literal["measured", "own"] | None = None

    def __contains__(self, name: str) -> bool:
        return name in self._row

    def __getitem__(self, name: str) -> float:
        if name not in self:
            raise MissingInputError(name)
        try:
            value = float(self._row[name])
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise ModelError(f"{name} must be a finite number, not {self._row[name]!r}")
        return value

    def get(self, name: str) -> float | None:
        """The number, or None if it is not given."""
        return self[name] if name in self else None  # noqa: SIM401

    def pick(self, *names: str) -> dict[str, Any]:
        """Those of the named numbers that are given, to pass on as keywords."""
        return {name: self[name] for name in names if name in self}

    def with_values(self, values: Mapping[str, float]) -> "Case":
        """The same row with some numbers replaced."""
        return Case(self._row | dict(values))

    def note(self, text: str) -> None:
        """Tell the reader something about this answer."""
        self.notes.append(text)

    def out_of_range(self, reason: str) -> None:
        """Mark this answer as outside the model's range."""
        self.in_range = False
        self.note(reason)

    def check_range(self, name: str, value: float, span: tuple[float, float]) -> None:
        """Mark this answer as out of range if the value is outside the span."""
        low, high = span
        if not low - RANGE_SLACK * abs(low) <= value <= high + RANGE_SLACK * abs(high):
            self.out_of_range(f"{name} is {value:g}, and the range is {_span(low, high)}")

    def diameter(self, own: Callable[[], float], *, author: str) -> float:
        """The row's measured diameter in m or, where it has none, that of ``own``."""
        if DIAMETER in self:
            self.diameter_source, self.used[DIAMETER] = "measured", self[DIAMETER]
            self.note("from the measured diameter")
        else:
            self.diameter_source, self.used[DIAMETER] = "own", own()
            self.note(f"from the {author} diameter, as none was measured")
        return self.used[DIAMETER]


def _is_empty(value: object) -> bool:
    # By its text, so that the missing values of pandas need no import.
    return value is None or str(value).strip().lower() in ("", "nan", "<na>")


@dataclass(frozen=True, kw_only=True)
class Model:
    """An entry of the list of models.

    Attributes:
        name: What ``--model`` takes.
        description: One line.
        citation: Where the equations are published.
        function: Takes a `Case` and returns what it predicts, by column name.
        inputs: The columns that it needs. A tuple among them means any one of those.
        optional_inputs: Columns that it uses if they are there.
        properties: The `Fluid` properties that it needs.
        outputs: The columns that it can predict.
        accuracy: The claimed relative band of an output: 0.2 is ±20 %.
        ranges: The lowest and highest valid value of an input or output.
        fluids: The fluids for which it holds; empty for any.
        validity: In words, the part of its range that ``ranges`` and ``fluids`` do not state.
        takes_measured: Whether it can turn measured bubbles (``case.bubbles``) into heat flux.
    """

    name: str
    description: str = ""
    citation: str = ""
    function: Callable[[Case], Mapping[str, float]]
    inputs: tuple[str | tuple[str, ...], ...] = ()
    optional_inputs: tuple[str, ...] = ()
    properties: tuple[str, ...] = ()
    outputs: tuple[str, ...]
    accuracy: Mapping[str, float] = field(default_factory=dict, hash=False)
    ranges: Mapping[str, tuple[float, float]] = field(default_factory=dict, hash=False)
    fluids: tuple[str, ...] = ()
    validity: str = ""
    takes_measured: bool = False

    @property
    def _choices(self) -> list[tuple[str, ...]]:
        return [(need,) if isinstance(need, str) else need for need in self.inputs]

    def lacks(self, row: Mapping[str, Any], *, measured: bool = False) -> list[str]:
        """What the row must still give. If nothing, `predict` may yet find a value impossible."""
        try:
            self.predict(row, measured=measured)
        except ModelError as error:
            if isinstance(error, MissingInputError):
                return list(error.args)
        return []

    def _require_inputs(self, case: Case, measured: bool) -> None:
        choices = self._choices + ([MEASURED] if measured else [])
        missing = [" or ".join(names) for names in choices if not any(n in case for n in names)]
        if missing := missing + case.fluid.lacks(self.properties):
            raise MissingInputError(*missing)

    def predict(self, row: Mapping[str, Any], *, measured: bool = False) -> Prediction:
        """Answer for a row of conditions in SI, or raise a `ModelError` that says why not.

        With ``measured``, the row's bubble statistics replace the model's own.
        """
        if measured and not self.takes_measured:
            raise ModelError(f"{self.name} does not take measured bubble statistics")
        case = Case(row, measured=measured)
        self._require_inputs(case, measured)
        if measured:
            case.diameter_source = "measured" if case.bubbles.diameter_m else "own"
        try:
            with np.errstate(over="raise", divide="raise", invalid="raise"):
                found = {name: float(value) for name, value in self.function(case).items()}
        except ArithmeticError as error:
            raise ModelError("the equations overflow at these values") from error
        for name, value in found.items():
            if name not in self.outputs:
                raise ModelError(f"{self.name} gave {name}, which is not among its outputs")
            if not math.isfinite(value):
                raise ModelError(f"the equations give no finite {name} at these values")

        needed = (name for names in self._choices for name in names if name in QUANTITIES)
        values = case.pick(*needed) | case.used | found
        self._check_range(case, values)
        return Prediction(
            values=values,
            predicted=tuple(found),
            in_range=case.in_range,
            notes=tuple(dict.fromkeys(case.notes)),
            diameter_source=case.diameter_source,
        )

    def _check_range(self, case: Case, values: Mapping[str, float]) -> None:
        for name, span in self.ranges.items():
            value = values[name] if name in values else case.get(name)
            if value is not None:
                case.check_range(name, value, span)
        if self.fluids and not case.fluid.is_one_of(*self.fluids):
            holds = f"the model is for {', '.join(self.fluids)}"
            if case.fluid.name is None:
                case.note(f"the fluid is not named, and {holds}")
            else:
                case.out_of_range(f"the fluid is {case.fluid.name}, and {holds}")
        for doubt in case.fluid.doubts():
            case.out_of_range(doubt)

    def describe(self) -> dict[str, str]:
        """The entry in words, as ``predict --list`` and the manual show it."""
        inputs = [" or ".join(names) for names in self._choices]
        limits = [f"{name} {_span(*span)}" for name, span in self.ranges.items()]
        limits = [self.validity, ", ".join(self.fluids), *limits]
        bands = (f"{name} ±{100 * band:g} %" for name, band in self.accuracy.items())
        return {
            "model": self.name,
            "description": self.description,
            "inputs": ", ".join(["fluid", *inputs] if self.properties else inputs),
            "optional inputs": ", ".join(self.optional_inputs),
            "outputs": ", ".join(self.outputs),
            "range": "; ".join(filter(None, limits)),
            "claimed accuracy": ", ".join(bands) or "none recorded",
            "citation": self.citation,
        }


def _span(low: float, high: float) -> str:
    return f"{low:g} only" if low == high else f"{low:g} to {high:g}"
