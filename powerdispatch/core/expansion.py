"""The sections of the expansion study."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from powerdispatch.core.areas import Tie
from powerdispatch.core.losses import Losses
from powerdispatch.core.part import Array, Name, NonNegative, Number, Part, Positive
from powerdispatch.core.supply import Renewable
from powerdispatch.core.thermal import Thermal
from powerdispatch.core.validation.consistency import repeated_names

if TYPE_CHECKING:
    from powerdispatch.core.case import Case

# In tables, the name of the system as it is.
NO_CANDIDATE = "(none)"

Year = Annotated[int, Field(strict=True)]
Years = Annotated[int, Field(strict=True, ge=1, le=200)]


class Line(Part):
    """A new branch between two buses of the network, per unit on its base."""

    from_bus: int
    to_bus: int
    r_pu: NonNegative = 0.0
    x_pu: Positive
    b_pu: Number = 0.0
    max_mva: Positive | None = None

    def faults(self) -> Iterator[str]:
        if self.from_bus == self.to_bus:
            yield f"both ends are at bus {self.from_bus}"


class Candidate(Part):
    """A project: plants and lines that are built together, or not at all."""

    name: Name
    investment: NonNegative
    fixed_cost_per_year: NonNegative = 0.0
    first_year: Year | None = None
    lifetime_years: Years

    thermal: tuple[Thermal, ...] = ()
    renewable: tuple[Renewable, ...] = ()
    line: tuple[Line, ...] = ()
    tie: tuple[Tie, ...] = ()
    losses: Losses | None = None

    def faults(self) -> Iterator[str]:
        if not (self.thermal or self.renewable or self.line or self.tie):
            yield "it builds nothing; give it a [[candidate.thermal]], renewable, line or tie"
        if self.name == NO_CANDIDATE:
            yield f"the name {NO_CANDIDATE} stands for the system without any candidate"


class Forecast(Part):
    """Demand grows by `growth_rate` every year, or by each of `growth_rates` in turn."""

    growth_rate: Number | None = None
    growth_rates: tuple[Number, ...] = ()

    def faults(self) -> Iterator[str]:
        if self.growth_rate is not None and self.growth_rates:
            yield "give growth_rate or growth_rates, not both"
        for rate in (self.growth_rate or 0.0, *self.growth_rates):
            if not -1 < rate < 1:
                yield f"a growth rate is a fraction between -1 and 1, such as 0.03 for 3%, not {rate:g}"

    def demand_factors(self, years: int) -> Array:
        """Each year's demand over the first year's."""
        rates = self.growth_rates[: years - 1] or [self.growth_rate or 0.0] * (years - 1)
        return np.cumprod([1.0, *(1 + rate for rate in rates)])


class Scenario(Forecast):
    name: Name
    weight: Positive = 1.0


class Expansion(Forecast):
    """The case's own demand is that of `first_year`."""

    first_year: Year = 1
    years: Years | None = None
    scenario: tuple[Scenario, ...] = ()

    def faults(self) -> Iterator[str]:
        yield from super().faults()
        if self.scenario and (self.growth_rate is not None or self.growth_rates):
            yield "with scenarios, each has its own growth"
        yield from repeated_names("scenarios", [scenario.name for scenario in self.scenario])

    @property
    def scenarios(self) -> tuple[Scenario, ...]:
        return self.scenario or (
            Scenario(name="forecast", growth_rate=self.growth_rate, growth_rates=self.growth_rates),
        )

    @property
    def probabilities(self) -> Array:
        weights = np.array([scenario.weight for scenario in self.scenarios])
        return weights / weights.sum()

    def life_of(self, candidate: Candidate) -> range:
        first = self.first_year if candidate.first_year is None else candidate.first_year
        return range(first, first + candidate.lifetime_years)

    def horizon(self, candidates: tuple[Candidate, ...]) -> range:
        """Without `years`, until the last candidate retires."""
        if self.years:
            return range(self.first_year, self.first_year + self.years)
        return range(self.first_year, max([self.first_year + 1, *(self.life_of(c).stop for c in candidates)]))


def expansion_faults(case: "Case") -> Iterator[str]:
    """Faults between the candidates and the rest of a case."""
    if not case.candidate and case.expansion is None:
        return
    plan = case.expansion or Expansion()
    horizon = plan.horizon(case.candidate)
    yield from repeated_names("candidates", [candidate.name for candidate in case.candidate])
    for candidate in case.candidate:
        first = plan.life_of(candidate).start
        if first not in horizon or first - plan.first_year > 200:
            span = f"starts in {horizon.start}" + (f" and ends in {horizon[-1]}" if plan.years else "")
            yield f'candidate "{candidate.name}": first_year is {first}, and the study {span} (expansion.first_year)'
        yield from (f'candidate "{candidate.name}": {fault}' for fault in _equipment_faults(case, candidate))
    for scenario in plan.scenarios:
        if scenario.growth_rates and len(scenario.growth_rates) != len(horizon) - 1:
            place = f'expansion.scenario "{scenario.name}": ' if plan.scenario else "expansion."
            needed = f"{len(horizon)} years need {len(horizon) - 1}, one for each year after the first"
            yield f"{place}growth_rates has {len(scenario.growth_rates)} values, and {needed}"


def _equipment_faults(case: "Case", candidate: Candidate) -> Iterator[str]:
    for number, line in enumerate(candidate.line, 1):
        if case.network is None:
            yield f"line {number} needs a network; between areas, propose a tie"
            continue
        for bus in (line.from_bus, line.to_bus):
            if bus not in case.network.buses.number:
                yield f"line {number}: the network has no bus {bus} in service"
    covered = case.losses.size if case.losses else 0
    shifts_the_rows = (covered and candidate.thermal) or (covered > len(case.thermal) and candidate.renewable)
    if shifts_the_rows and candidate.losses is None:
        yield "losses is missing: the case's coefficients do not cover the new units"
    if candidate.losses and not case.losses:
        yield "losses is given, and the case has none to set beside it"
