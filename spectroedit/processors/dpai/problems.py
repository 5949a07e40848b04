"""Turns lost cells, or a mark on a damaged recording, into a spectrogram."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from spectroedit.dsp.stft import OVERLAP, Stft
from spectroedit.dsp.windows import ramp, window_size
from spectroedit.model.arrays import Bools, Floats, Span, runs
from spectroedit.model.audio import Patch
from spectroedit.model.boxes import to_cells
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.strokes import with_extent
from spectroedit.model.task import (
    SPILL_SECONDS,
    LostCells,
    Task,
    check_length,
    check_mark,
    no_context,
    span_of,
)
from spectroedit.processors.dpai.presets import Preset
from spectroedit.processors.dpai.tiling import Spectrogram
from spectroedit.processors.excerpt import Excerpt, read_excerpt
from spectroedit.processors.locate import damaged_spans
from spectroedit.processors.lost_frames import frames_to_solve, stft_of
from spectroedit.processors.options import CONTEXT, KEEP_RELIABLE

LONGEST_GAP_SECONDS = 1
LONGEST_MARK_SECONDS = 30
_GAP_WINDOW_SECONDS = (0.012, 0.093)
_REGION_WINDOW_SECONDS = (0.023, 0.046)
_WINDOW_PER_DAMAGE = 1.1  # a shorter window resolves no partials, and a longer one smears changes
_POINT_SECONDS = 0.03  # on each side of a point in the spectrogram
_FADE_SECONDS = (0.0002, 0.003)
_LEAKAGE_BINS = 1.5
_CONTEXT_COLUMNS = (OVERLAP, 128)


@dataclass(frozen=True, eq=False)
class Damaged:
    """A spectrogram, and how its signal goes back into the recording."""

    spectrogram: Spectrogram
    excerpt: Excerpt
    mix: Floats  # the new signal's share of each sample

    def patches(self, signal: Floats, reached: int) -> tuple[Patch, ...]:
        blend = self.excerpt.samples * (1 - self.mix) + signal * self.mix
        offset = self.excerpt.offset
        spans = [(offset + start, offset + stop) for start, stop in runs(self.mix > 0).tolist()]
        return self.excerpt.patches(blend, [span for span in spans if span[0] < offset + reached])


def lost_spectrogram(problem: LostCells, preset: Preset) -> Spectrogram:
    context = _context(problem.settings, preset, stft_of(problem), problem.rate)
    wanted = np.zeros(problem.missing.shape, bool)
    for first, stop in frames_to_solve(problem):
        wanted[:, first:stop] = problem.missing[:, first:stop]
    return Spectrogram(
        stft_of(problem), problem.cells[None], problem.missing, wanted, problem.length, context
    )


def damaged_spectrogram(task: Task, preset: Preset) -> Damaged:
    check_mark(task, LONGEST_MARK_SECONDS)
    spans = damaged_spans(task, without_tails=True)
    damaged = _region(task, preset) if spans is None else _gaps(task, spans, preset)
    spectrogram = damaged.spectrogram
    if spectrogram.missing.all() or (spectrogram.heard is not None and not spectrogram.heard.any()):
        raise no_context()
    # The fades of a repair that starts at the very edge of its reach must still end within it.
    (start, stop), reach = span_of(task), int(SPILL_SECONDS * task.audio.rate) - 1
    fade = reach // 10
    allowed = _faded(damaged.excerpt.flags([(start - reach + fade, stop + reach - fade)]), fade)
    return replace(damaged, mix=damaged.mix * allowed)


def _gaps(task: Task, spans: list[Span], preset: Preset) -> Damaged:
    """Full-band damage: the bad samples are lost, and every other sample is evidence."""
    rate = task.audio.rate
    longest = max(stop - start for start, stop in spans)
    check_length((0, longest), rate, LONGEST_GAP_SECONDS)
    stft = _stft_for(longest / rate, _GAP_WINDOW_SECONDS, rate)
    excerpt, context = _read(task, (spans[0][0], max(stop for _, stop in spans)), stft, preset)
    others = _neighbours(task, excerpt)
    broad = [other for other in others if min(other.high, rate / 2) - other.low > rate / 4]
    lost = excerpt.flags(spans)
    suspect = excerpt.flags([span_of(task, other) for other in broad])
    heard = ~lost & ~suspect
    cells = np.array([stft.forward(np.where(heard, channel, 0)) for channel in excerpt.samples])
    missing = _touched([other for other in others if other not in broad], stft, excerpt)
    fade = stft.size // 2
    if task.settings[KEEP_RELIABLE]:
        fade = max(int(np.clip(longest / 4, *np.multiply(_FADE_SECONDS, rate))), 2)
    wanted = np.zeros(missing.shape, bool)
    for start, stop in runs(lost):
        wanted[:, max(start // stft.hop - 1, 0) : (stop - 1) // stft.hop + OVERLAP - 1] = True
    spectrogram = Spectrogram(stft, cells, missing, wanted, len(lost), context, heard)
    return Damaged(spectrogram, excerpt, _faded(lost, fade))


def _region(task: Task, preset: Preset) -> Damaged:
    """Band-limited damage: within the band, every frame that overlaps the mark holds some of it."""
    mark = with_extent(task.mark, _POINT_SECONDS)
    stft = _stft_for(mark.end - mark.start, _REGION_WINDOW_SECONDS, task.audio.rate)
    excerpt, context = _read(task, span_of(task, mark), stft, preset)
    cells = np.array([stft.forward(channel) for channel in excerpt.samples])
    wanted = _touched([mark], stft, excerpt)
    missing = wanted | _touched(_neighbours(task, excerpt), stft, excerpt)
    length = excerpt.samples.shape[1]
    under = stft.coverage(wanted.any(axis=0).astype(float), length) > 0
    spectrogram = Spectrogram(stft, cells, missing, wanted, length, context)
    return Damaged(spectrogram, excerpt, _faded(under, 0 if task.settings[KEEP_RELIABLE] else stft.hop))


def _stft_for(damage_seconds: float, bounds: tuple[float, float], rate: int) -> Stft:
    return Stft(window_size(float(np.clip(_WINDOW_PER_DAMAGE * damage_seconds, *bounds)), rate))


def _context(settings: Settings, preset: Preset, stft: Stft, rate: int | None) -> int:
    if settings[CONTEXT] is None or rate is None:
        return preset.context
    return int(np.clip(settings[CONTEXT] / 1000 * rate / stft.hop, *_CONTEXT_COLUMNS))


def _read(task: Task, span: Span, stft: Stft, preset: Preset) -> tuple[Excerpt, int]:
    """Read the neighbours as they are: they are masked cell by cell, and go back unrepaired."""
    context = _context(task.settings, preset, stft, task.audio.rate)
    # Beyond the context lie the frames that overlap the mark, and those that the excerpt's ends cut short.
    return read_excerpt(task, span, (context + OVERLAP + 2) * stft.hop), context


def _neighbours(task: Task, excerpt: Excerpt) -> list[Mark]:
    mine = set(excerpt.channels)
    return [
        with_extent(other, _POINT_SECONDS)
        for other in task.neighbours
        if other.channels is None or mine.intersection(other.channels)
    ]


def _touched(marks: Iterable[Mark], stft: Stft, excerpt: Excerpt) -> Bools:
    """Return the cells whose window overlaps a mark in time, and whose main lobe does in frequency."""
    seconds, hertz = (stft.size - stft.hop) / 2 / excerpt.rate, _LEAKAGE_BINS * excerpt.rate / stft.size
    boxes = np.concatenate([np.empty((0, 4)), *(mark.boxes for mark in marks)])
    times = stft.times(excerpt.samples.shape[1] // stft.hop + 1, excerpt.rate, excerpt.offset)
    widened = boxes + np.array([-seconds, seconds, -hertz, hertz])
    return to_cells(widened, times, stft.frequencies(excerpt.rate))


def _faded(flags: Bools, fade: int) -> Floats:
    """Return 1 on `flags`, falling to 0 over `fade` samples on each side."""
    mix = flags.astype(float)
    fall = ramp(fade)[::-1]
    for start, stop in runs(flags):
        for side in (mix[:start][::-1][:fade], mix[stop:][:fade]):
            np.maximum(side, fall[: len(side)], out=side)
    return mix
