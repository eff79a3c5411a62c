"""What the lab measured, and whether that agrees with what the paper leads us to expect."""

import math
from dataclasses import dataclass
from statistics import NormalDist

# Ten results are expected to equal a rate. At this level, chance alone makes one of them
# miss it for about one seed in a thousand.
_CONFIDENCE = 0.9999
_Z = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2)


@dataclass(frozen=True)
class Bound:
    """The range in which an attack's true rate of success should lie."""

    text: str
    least: float
    most: float
    must_be_seen: bool = False
    """No success at all would mean that the lab cannot tell."""


@dataclass(frozen=True)
class Result:
    profile: str
    """The profile's name, with what sets this one apart."""
    successes: int
    trials: int
    bound: Bound
    exhaustive: bool = False
    """The trials were all the cases that there are, so the rate is exact."""

    @property
    def rate(self) -> float:
        return self.successes / self.trials

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's score interval for the true rate."""
        if self.exhaustive:
            return self.rate, self.rate
        failures = self.trials - self.successes
        spread = _Z * math.sqrt(self.successes * failures / self.trials + _Z**2 / 4)
        middle, weight = self.successes + _Z**2 / 2, self.trials + _Z**2
        # The ends are exact, so that one exception contradicts "always" or "never".
        return (
            (middle - spread) / weight if self.successes else 0.0,
            (middle + spread) / weight if failures else 1.0,
        )

    @property
    def agrees(self) -> bool:
        if self.bound.must_be_seen and not self.successes:
            return False
        low, high = self.interval
        return low <= self.bound.most and self.bound.least <= high

    @property
    def measured_text(self) -> str:
        return f"{self.successes}/{self.trials}"

    @property
    def rate_text(self) -> str:
        low, high = self.interval
        spread = "exact" if self.exhaustive else f"{percent(low)} to {percent(high)}"
        return f"{percent(self.rate)} ({spread})"


@dataclass(frozen=True)
class Row:
    """One attack, against each profile that it was tried on."""

    key: str
    title: str
    description: str
    results: tuple[Result, ...]


@dataclass(frozen=True)
class Report:
    seed: int
    table: tuple[Row, ...]
    """Every row has one result for each of `profiles`, in that order."""
    studies: tuple[Row, ...]
    """Closer looks at single claims, each with parameters of its own."""
    confidence: float = _CONFIDENCE
    """The level of every interval."""

    @property
    def profiles(self) -> list[str]:
        return [result.profile for result in self.table[0].results]

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.table + self.studies

    @property
    def contradictions(self) -> list[str]:
        return [
            f"{row.title}, {result.profile}: measured {result.measured_text}, "
            f"expected {result.bound.text}"
            for row in self.rows
            for result in row.results
            if not result.agrees
        ]

    @property
    def summary(self) -> str:
        total = sum(len(row.results) for row in self.rows)
        if wrong := len(self.contradictions):
            return f"Results that contradict their bound: {wrong} of {total} (seed {self.seed})."
        return f"All {total} results agree with their bounds (seed {self.seed})."


def percent(rate: float) -> str:
    return f"{100 * rate:.3g}%"
