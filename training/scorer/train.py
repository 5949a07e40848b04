"""Fits the scorer. Its questions build on each other, so each is fitted with the answers to those before."""

import json
import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from scipy import optimize, special

from spectroedit.model.arrays import Floats, Span
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.findings import SURE, Finding, log_odds
from spectroedit.model.reading import KINDS
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import is_band
from spectroedit.model.task import Task
from spectroedit.nets.runner import manifest
from spectroedit.nets.scorer import CONSTANT, Measurements, Scorer
from spectroedit.reader import diagnosis, finding
from spectroedit.reader.locators.crackle import with_crackle
from spectroedit.reader.passages import CONTEXT_SECONDS, Passage
from spectroedit.reader.separation import Separator
from training.reader.damage import DOUBTFUL
from training.recipe import Recipe
from training.scorer import talks
from training.scorer.takes import SECONDS, Example, Stroke, example

_SHARDS, _SHARD = 50, 50  # takes
_TALKS = 120
# People mark intact sound less often than these takes do, and mostly by a slip of the brush.
_STRAY_WEIGHT, _SLIP_SECONDS = 0.7, 0.25
_SWEEP_WEIGHT = 4.0  # to separate all of a passage that holds no intruder does the most harm
_LOOKALIKE_WEIGHT = 0.35  # few recordings are as bare and electronic as the lookalikes
_SINKING = ("dropout", "dip")
_RIDGE = 0.3
# Faults are rarer in a recording than in these takes. The odds of each kind are lowered by whatever leaves
# so many false alarms a minute on the takes of recorded sound. The corpus has real ticks, which count too.
_FALSE_ALARMS = {
    "click": 2.8,
    "tone": 0.55,
    "dip": 0.25,
    "dropout": 0.2,
    "splice": 0.2,
    "clipping": 0.08,
    "thump": 0.05,
}
_LEAST_RARITY = 0.25  # nats
_DIALOGUE_FALSE_ALARMS = 1.0  # that a scan of dialogue may add
_ALIKE = (
    {"click", "splice"},
    {"dropout", "dip"},
    {"dropout", "splice"},
    {"tone", "noise"},
    {"thump", "noise"},
)

Row = tuple[Measurements, bool, float]  # with the answer and its weight


def train(recipe: Recipe) -> None:
    takes = simulated(recipe, recipe.rounds or _SHARDS)
    weights: dict[str, Measurements] = {}
    scorer = Scorer(weights)

    def fit_all(rows: Iterable[tuple[str, Row]]) -> None:
        by_question = defaultdict(list)
        for question, row in rows:
            by_question[question].append(row)
        for question, own in sorted(by_question.items()):
            weights[question] = logistic_regression(own)
            _report(question, own, scorer)

    candidates = [finding.candidates_in(take.passage) for take in takes]
    marked = [[_in_view(take, stroke) for stroke in take.strokes] for take in takes]
    fit_all(row for take, own in zip(takes, candidates, strict=True) for row in _own_rows(take, own))
    weighed = [finding.alone(own, scorer) for own in candidates]
    fit_all(row for take, own in zip(takes, weighed, strict=True) for row in _context_rows(take, own))
    in_context = [finding.in_context(own, scorer) for own in weighed]
    for kind in _FALSE_ALARMS:
        rarity, own = _rarity(kind, takes, in_context), weights[f"{kind} in context"]
        print(f"A {kind} is taken to be {rarity:.2f} nats rarer than here.")
        weights[f"{kind} in context"] = {**own, CONSTANT: own[CONSTANT] - rarity}

    views = [
        _View(take, stroke, passage, span, scorer)
        for take, own in zip(takes, marked, strict=True)
        for stroke, (passage, span) in zip(take.strokes, own, strict=True)
    ]
    fit_all(row for view in views for row in view.meant_rows())
    fit_all(row for view in views for row in view.mark_rows())
    _fit_dialogue(recipe, scorer, weights)
    rounded = {
        question: {name: round(value, 4) for name, value in own.items()} for question, own in weights.items()
    }
    facts = {"takes": len(takes), "strokes": len(views), "weights": rounded}
    (recipe.output / "scorer.json").write_text(json.dumps(facts, indent=2) + "\n", encoding="utf-8")


def _fit_dialogue(recipe: Recipe, scorer: Scorer, weights: dict[str, Measurements]) -> None:
    """Each talk has three faults, so the odds are again lowered to a rate of false alarms."""
    sides = []
    for held_out, count in ((False, _TALKS), (True, _TALKS // 2)):
        corpus, rng = recipe.corpus(held_out=held_out), np.random.default_rng([recipe.seed, 4, held_out])
        sides.append([talks.talk(corpus, rng, scorer) for _ in range(count)])
    answers = list(talks.answers(sides[0]))
    fitted = Scorer(
        {
            kind: logistic_regression(
                [(each.measurements, answer, 1) for each, answer in answers if each.kind == kind]
            )
            for kind in ("noise", "click", "thump")
        }
    )
    false = sorted(
        (fitted.odds(str(each.kind), each.measurements) for each, answer in answers if not answer),
        reverse=True,
    )
    rarity = false[round(_DIALOGUE_FALSE_ALARMS * _TALKS * talks.SECONDS / 60)]
    for kind, own in fitted.weights.items():
        weights[f"{kind} in dialogue"] = {**own, CONSTANT: own[CONSTANT] - rarity}
    talks.report(sides[1], scorer)


def simulated(recipe: Recipe, shards: int) -> list[Example]:
    """Return takes that the shipped reader has read. Each shard is simulated once for each reader.

    Every other shard is of sound that the networks have not heard, on which they are less sure.
    """
    reader, takes = manifest("reader")["sha256"][:8], []
    corpus = cache(recipe.corpus)
    for index in range(shards):
        store = recipe.work / f"scorer-{recipe.seed}-{reader}-{index}.pickle"
        if not store.exists():
            rng, unfinished = np.random.default_rng([recipe.seed, 3, index]), store.with_suffix(".unfinished")
            unfinished.write_bytes(
                pickle.dumps([example(corpus(held_out=index % 2 == 1), rng) for _ in range(_SHARD)])
            )
            unfinished.replace(store)
        takes += pickle.loads(store.read_bytes())
    return takes


def logistic_regression(rows: Sequence[Row]) -> dict[str, float]:
    names = sorted({name for measurements, _, _ in rows for name in measurements})
    values = np.array(
        [[1, *(measurements.get(name, 0) for name in names)] for measurements, _, _ in rows], float
    )
    if not np.isfinite(values).all():
        raise ValueError(f"One of these measurements is not finite: {', '.join(names)}.")
    signs, shares = np.array([(2 * answer - 1, share) for _, answer, share in rows]).T
    ridge = _RIDGE * np.r_[0.01, np.ones(len(names))]

    def loss(weights: Floats) -> tuple[float, Floats]:
        margins = signs * (values @ weights)
        slopes = -shares * signs * special.expit(-margins)
        return shares @ np.logaddexp(
            0, -margins
        ) + ridge @ weights**2 / 2, values.T @ slopes + ridge * weights

    fitted = optimize.minimize(loss, np.zeros(len(ridge)), jac=True, method="BFGS").x
    return dict(zip([CONSTANT, *names], fitted.tolist(), strict=True))


def _report(question: str, rows: Sequence[Row], scorer: Scorer) -> None:
    counts = Counter((answer, scorer.odds(question, measurements) > 0) for measurements, answer, _ in rows)
    missed, real = counts[True, False], counts[True, False] + counts[True, True]
    print(
        f"{question}: {missed} of {real} missed, {counts[False, True]} of {len(rows) - real} wrongly believed"
    )


def is_real(take: Example, candidate: Finding) -> bool | None:
    """Return None where the candidate lies on damage that is neither right nor wrong to find as its kind."""
    rate = take.passage.rate
    labels = take.kinds[int(candidate.mark.start * rate) : int(candidate.mark.end * rate) + 1]
    kinds = {KINDS[label - 1] for label in np.unique(labels) if 0 < label < DOUBTFUL}
    kind = "click" if candidate.kind == "crackle" else candidate.kind
    if kind in kinds:
        return True
    if kind not in KINDS or DOUBTFUL in labels or any({kind, other} in _ALIKE for other in kinds):
        return None
    return False


def _doubt(take: Example) -> float:
    """The weight of a false alarm."""
    return 1 if take.is_recorded else _LOOKALIKE_WEIGHT


def _own_rows(take: Example, candidates: Sequence[Finding]) -> Iterator[tuple[str, Row]]:
    """The many ticks of one crackle weigh no more than a few.

    The notes and rests of an oscillator's melody can only be told from faults in context.
    """
    if sum(bool(each.hertz) for each in candidates) > 2:
        candidates = [each for each in candidates if is_real(take, each)]
    answers = [(each, is_real(take, each)) for each in candidates if each.measurements]
    counts = Counter(each.kind for each, answer in answers if answer)
    for each, answer in answers:
        if answer is not None:
            weight = min(4 / counts[each.kind], 1) if answer else _doubt(take)
            yield str(each.kind), (each.measurements, answer, weight)


def _context_rows(take: Example, findings: Sequence[Finding]) -> Iterator[tuple[str, Row]]:
    """To give a fault the wrong name does no harm, unless another finding has the right one."""
    for each, context in zip(findings, finding.contexts(findings), strict=True):
        answer = is_real(take, each)
        if each.measurements and (answer is not None or context["explained"] > SURE):
            yield f"{each.kind} in context", (context, bool(answer), 1 if answer else _doubt(take))


def _rarity(kind: str, takes: Sequence[Example], findings: Sequence[Sequence[Finding]]) -> float:
    recorded = [(take, own) for take, own in zip(takes, findings, strict=True) if take.is_recorded]
    false = sorted(
        log_odds(each.confidence)
        for take, own in recorded
        for each in own
        if each.kind == kind and _is_on_intact(take, each)
    )
    allowed = round(_FALSE_ALARMS[kind] * len(recorded) * SECONDS / 60)
    return max(false[-1 - allowed], _LEAST_RARITY) if allowed < len(false) else _LEAST_RARITY


def _is_on_intact(take: Example, candidate: Finding) -> bool:
    start, stop = (
        round(each * take.passage.rate) for each in (candidate.mark.start - 0.05, candidate.mark.end + 0.05)
    )
    return not take.kinds[max(start, 0) : stop].any()


def _in_view(take: Example, stroke: Stroke) -> tuple[Passage, Span]:
    """Return what the reader reads for a stroke."""
    passage, rate = take.passage, take.passage.rate
    start, stop, reach = (
        round(stroke.mark.start * rate),
        round(stroke.mark.end * rate),
        round(CONTEXT_SECONDS * rate),
    )
    return replace(passage, reading=passage.reading.within((start - reach, stop + reach))), (start, stop)


class _View:
    """A stroke, with the findings near it."""

    def __init__(self, take: Example, stroke: Stroke, passage: Passage, span: Span, scorer: Scorer) -> None:
        self._take, self._stroke, self._scorer, self._rate = take, stroke, scorer, passage.rate
        seen = finding.in_context(finding.alone(finding.candidates_in(passage, span), scorer), scorer)
        self._heard = diagnosis.heard_in(passage, span)
        seen = with_crackle(finding.without_overruled(seen), passage, span)
        self._touched = diagnosis.under(stroke.mark, self._rate, seen, self._heard)

    def meant_rows(self) -> Iterator[tuple[str, Row]]:
        """A real fault is meant too by a tall stroke that was drawn for another.

        A beep may be a note, so a stroke on something brief inside it does not mean it.
        """
        is_tall = not is_band(self._stroke.mark, self._rate)
        for each, measurements in self._touched:
            if (answer := is_real(self._take, each)) is not None:
                is_for_an_intruder = self._stroke.meant in ("tone", "noise")
                is_on_it = _overlaps(each, self._stroke.fault, self._rate)
                is_meant = (
                    (is_for_an_intruder if is_on_it else is_tall)
                    if each.hertz
                    else is_tall or (is_on_it and not is_for_an_intruder)
                )
                weight = min(6 / len(self._touched), 1) if answer else 1
                yield "meant", (measurements, answer and is_meant, weight)

    def mark_rows(self) -> Iterator[tuple[str, Row]]:
        take, (mark, meant), rate = self._take, (self._stroke.mark, self._stroke.meant), self._rate
        weighed = diagnosis.weigh(self._touched, self._scorer)
        audio = ArrayAudio(take.passage.samples, rate)
        if pair := diagnosis.between_seams(audio, mark, weighed):
            is_stale = np.mean(take.kinds[slice(*pair.extent)] == KINDS.index("splice") + 1) > 0.8
            yield "between seams", (pair.measurements, bool(is_stale), 1)
        labels = take.kinds[int(mark.start * rate) : int(mark.end * rate)]
        is_intruder = meant in ("tone", "noise")
        if any(each.kind == "clipping" and each.confidence >= SURE for each in weighed):
            return
        if not is_intruder and np.isin(labels, [KINDS.index(each) + 1 for each in ("tone", "noise")]).any():
            return
        suspicion = diagnosis.suspicion_of(mark, rate, weighed, self._heard)
        is_mended = any(each.spans and each.confidence >= SURE for each in weighed)
        # A thump that has no name is an intruder like any other.
        is_intruder |= meant == "thump" and not is_mended
        yield "suspected", (suspicion, is_intruder, 1)
        task = Task(ArrayAudio(take.mended, rate) if is_mended else audio, mark, Settings())
        separated = Separator(task, mark).measurements()
        measurements = {**suspicion, **separated}
        is_sweep = suspicion["sweep"] > 0
        slip = min(_SLIP_SECONDS / (mark.end - mark.start), 1)
        weight = 1 if is_intruder else _SWEEP_WEIGHT if is_sweep else 1 if meant else _STRAY_WEIGHT * slip
        # The separator does no harm to a click that was not recognised.
        if meant != "click" or is_mended:
            yield "stands out", (separated, is_intruder, 1)
            yield "intruder", (measurements, is_intruder, weight)
        if meant and not is_sweep and (meant in _SINKING or not is_mended):
            whole = "noise" if is_intruder else "dip" if meant == "dip" else "gap"
            on_damage = (
                Separator(replace(task, audio=audio), mark).measurements()
                if is_mended and meant in _SINKING
                else separated
            )
            shape = {name: {**suspicion, **on_damage}[name] for name in diagnosis.WHOLE_MEASUREMENTS}
            yield from ((f"all {kind}", (shape, kind == whole, 1)) for kind in diagnosis.WHOLE_KINDS)


def _overlaps(candidate: Finding, span: Span, rate: int) -> bool:
    return candidate.mark.start * rate < span[1] and span[0] < candidate.mark.end * rate
