"""Simulates talks with intruders, mouth clicks and plosives, and fits the scorer's questions on dialogue."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.findings import Finding
from spectroedit.nets.scorer import Scorer
from spectroedit.reader import finding
from spectroedit.reader.dialogue import dialogue_candidates
from spectroedit.reader.passages import read_passages
from training import intruders
from training.corpus import Corpus
from training.performances import performance, room_tone
from training.programme import Generator, between
from training.reader import damage
from training.rendering import RATE

SECONDS = 8.0
_SLOTS = (0.6, 3.2, 5.8)  # seconds from which a fault may begin, within the next one


@dataclass(frozen=True)
class Talk:
    faults: list[tuple[str, Span]]  # by the kind that they should be proposed as
    candidates: list[Finding]
    believed: list[Finding]  # by a plain scan

    def fault_of(self, candidate: Finding) -> int | None:
        start, stop = candidate.mark.start * RATE, candidate.mark.end * RATE
        return next(
            (index for index, (_, span) in enumerate(self.faults) if span[0] < stop and start < span[1]), None
        )


def talk(corpus: Corpus, rng: Generator, scorer: Scorer) -> Talk:
    size = round(SECONDS * RATE)
    voice = performance(corpus, rng, size, spoken=True) + between(rng, 1e-3, 0.03) * room_tone(
        corpus, rng, size
    )
    take, faults = damage.Take(voice.astype(float), RATE, True, corpus, rng), []
    for kind, slot in zip(rng.permutation(["noise", "click", "thump"]).tolist(), _SLOTS, strict=True):
        at, before = round((slot + rng.random()) * RATE), take.kinds.copy()
        if kind == "thump":
            damage.plosive(take, at)
        else:
            take.add(at, _mouth_click(rng) if kind == "click" else _intruder(corpus, rng), kind, 30)
        changed = np.flatnonzero(take.kinds != before)
        faults.append((kind, (int(changed[0]), int(changed[-1]) + 1)))
    audio = ArrayAudio(0.05 * take.damaged, RATE)
    (passage,) = read_passages(audio, [0], (0, size))
    seen = finding.without_overruled(
        finding.in_context(finding.alone(finding.candidates_in(passage), scorer), scorer)
    )
    candidates = list(dialogue_candidates(seen, audio, passage, (0, size)))
    return Talk(faults, candidates, [each for each in seen if each.confidence >= 0.5])


def _intruder(corpus: Corpus, rng: Generator) -> Floats:
    """From 3 dB under the voice to 12 dB over it."""
    return intruders.intruder(corpus, rng)[: round(1.4 * RATE)] * 10 ** (rng.uniform(-3, 12) / 20)


def _mouth_click(rng: Generator) -> Floats:
    """A film of saliva breaks, and the mouth rings. Its peak is 0.3 to 2 times the voice's RMS."""
    times = np.arange(round(0.008 * RATE)) / RATE
    sound = sum(
        np.sin(2 * np.pi * between(rng, 1200, 8000) * times) * np.exp(-times / between(rng, 2e-4, 1.2e-3))
        for _ in range(2)
    )
    return np.asarray(sound / np.abs(sound).max() * between(rng, 0.3, 2))


def answers(talks: Sequence[Talk]) -> Iterator[tuple[Finding, bool]]:
    """A candidate that lies on a fault of another kind counts neither way."""
    for each in talks:
        for candidate in each.candidates:
            index = each.fault_of(candidate)
            if index is None or each.faults[index][0] == candidate.kind:
                yield candidate, index is not None


def report(talks: Sequence[Talk], scorer: Scorer) -> None:
    found, false = Counter[str](), 0
    for each in talks:
        raised = [
            own for own in each.candidates if scorer.odds(f"{own.kind} in dialogue", own.measurements) > 0
        ]
        proposed = {(own.mark.start, own.kind): each.fault_of(own) for own in each.believed + raised}.values()
        found.update(each.faults[index][0] for index in set(proposed) if index is not None)
        false += sum(index is None for index in proposed)
    shares = ", ".join(f"{found[kind] / len(talks):.0%} of {kind}" for kind in ("noise", "click", "thump"))
    rate = false * 60 / SECONDS / len(talks)
    print(f"In {len(talks)} held-out talks: {shares}, with {rate:.1f} false alarms a minute.")
