"""The scorer: logistic regressions that turn measurements into the log odds of a fault.

`training.scorer` fits every weight, on simulated faults and strokes. The locators only measure.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from spectroedit.nets.runner import manifest

Measurements = Mapping[str, float]
CONSTANT = "constant"


@dataclass(frozen=True)
class Scorer:
    weights: Mapping[str, Measurements]  # by the question that they answer

    def odds(self, question: str, measurements: Measurements) -> float:
        """Return nats in favour. What was not measured, or never met in training, counts for nothing."""
        weights = self.weights[question]
        return weights[CONSTANT] + sum(weights.get(name, 0.0) * value for name, value in measurements.items())


def shipped_scorer() -> Scorer:
    return Scorer(manifest("scorer")["weights"])
