"""Finds beeps: a tone of fixed pitch and level that is switched on, and off again.

A played or sung note wavers or decays, and has partials that come and go with it.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from spectroedit.detection.excerpt import Excerpt, Finding, confidence, decibels, power_frames
from spectroedit.dsp.stft import hann
from spectroedit.model.arrays import Bools, Complexes, Floats, Ints, runs
from spectroedit.model.settings import Damage

_SHORTEST_SECONDS = 0.05
_LONGEST_SECONDS = 2.0
REACH_SECONDS = _LONGEST_SECONDS + 0.7

_FRAME_SECONDS = 0.046
_LOWEST_HERTZ, _HIGHEST_HERTZ = 250.0, 18_000.0
_SIDE_SECONDS = 0.06  # of the silence that must come before and after
_GUARD_SECONDS = 0.015  # beside each edge, where the tone is neither on nor off
_SEARCH_SECONDS = 0.16  # beyond the frames that held the peak
_CELL_SECONDS = 0.0005
_CONVINCING_SECONDS = 0.2  # any note is steady for a moment, so a shorter tone must be purer
_FREE_EDGE_SECONDS = 0.008
_SMOOTHING_SECONDS = 0.016
_MARK_SLACK_SECONDS = 0.015
_MARK_HALF_BAND = 100.0  # Hz
_FULL_LEVEL = 0.85
_PITCH_LAG = 16  # cells
_IN_TUNE = 0.01
_OVERTONES = range(2, 10)
_UNDERTONES = (1 / 2, 1 / 3, 2 / 3, 3 / 2, 3 / 4, 4 / 3)

# In dB.
_HELD_RIPPLE = 2.5
_CANDIDATE_CONTRAST = 11.0
_CANDIDATE_LOUDNESS = -28.0
_CONTRAST = 13.0
_PURITY = 17.0
_FAINT = -12.0  # against the programme; below it, the high partials of low notes compete
_FREE_DROOP = 0.4
_DROOP_COST = 8.0  # for each further dB
_EDGE_COST = 6.0  # for each doubling
_BREVITY_COST = 4.0  # for each halving
_FAINTEST_PARTIAL = -35.0
_NOTE_PARTIAL = -22.0  # a louder undertone or even overtone makes it a note
_NOTE_COST = 8.0
_CONFIDENCE_SCALE = 4.0


@dataclass(frozen=True)
class _Tone:
    first: int
    stop: int
    pitch: float
    level: float
    margin: float  # the evidence to spare, in dB


def find_tones(excerpt: Excerpt) -> list[Finding]:
    measured = [tone for peak in _held_peaks(excerpt) if (tone := _measure(excerpt, *peak))]
    return [_judge(excerpt, tone, measured) for tone in measured if tone.margin > -_NOTE_COST]


def _judge(excerpt: Excerpt, tone: _Tone, others: list[_Tone]) -> Finding:
    """Weigh a tone's partials. A buzzer's square wave has odd ones, and they join its mark."""
    partials = {ratio: _partial_level(excerpt, tone, ratio) for ratio in (*_OVERTONES, *_UNDERTONES)}
    is_note = any(level > _NOTE_PARTIAL for ratio, level in partials.items() if ratio % 2 != 1)
    slack = 2 * excerpt.count(_GUARD_SECONDS)
    together = [each for each in others if abs(each.first - tone.first) + abs(each.stop - tone.stop) < slack]
    # One stranger is allowed, for the two tones of a telephone key.
    is_note |= sum(abs(each.pitch / tone.pitch % 2 - 1) > _IN_TUNE for each in together) > 1
    margin = min(tone.margin - _NOTE_COST, -1) if is_note else tone.margin
    ratios = [1, *(ratio for ratio in _OVERTONES if partials[ratio] > _FAINTEST_PARTIAL)]
    return Finding(
        Damage.TONE,
        excerpt.time(tone.first) - _MARK_SLACK_SECONDS,
        excerpt.time(tone.stop) + _MARK_SLACK_SECONDS,
        float(confidence(margin, _CONFIDENCE_SCALE)),
        tuple(
            (ratio * tone.pitch - _MARK_HALF_BAND, ratio * tone.pitch + _MARK_HALF_BAND) for ratio in ratios
        ),
    )


def _held_peaks(excerpt: Excerpt) -> list[tuple[int, int, float]]:
    """Return the first sample, the last and the rough pitch of each peak that comes, holds and goes."""
    size = excerpt.frame_size(_FRAME_SECONDS)
    hop = size // 2
    aligned = excerpt.on_grid(hop)
    powers = power_frames(aligned, size, hop)
    spacing = excerpt.rate / size
    low, high = round(_LOWEST_HERTZ / spacing), min(round(_HIGHEST_HERTZ / spacing), size // 2 - 3)
    ambient = np.convolve(powers.sum(axis=1), np.ones(21) / 21)[10:-10, None]
    band = powers[:, low:high]
    beside = np.minimum(powers[:, low - 3 : high - 3], powers[:, low + 3 : high + 3])
    # A pitch between two bins peaks in either, so both count.
    held = band * _ratio(_HELD_RIPPLE) > np.maximum(
        powers[:, low - 1 : high - 1], powers[:, low + 1 : high + 1]
    )
    held &= band > np.maximum(beside * _ratio(_CANDIDATE_CONTRAST), ambient * _ratio(_CANDIDATE_LOUDNESS))
    held[:-1] &= np.maximum(band[1:], band[:-1]) < np.minimum(band[1:], band[:-1]) * _ratio(_HELD_RIPPLE)
    held[1:-2] |= held[:-3] & (held[2:-1] | held[3:])  # the programme may cross it for a frame or two
    held[2:-1] |= held[:-3] & held[3:]
    held[-1] = False
    spans = runs(held.T.ravel())
    bins, firsts = np.divmod(spans[:, 0], len(held))
    lasts = firsts + spans[:, 1] - spans[:, 0]
    bins += low

    def power(frames: Ints, offset: int = 0) -> Floats:
        return np.asarray(powers[np.clip(frames, 0, len(powers) - 1), bins + offset])

    middles = (firsts + lasts) // 2
    below, peak, above = (power(middles, offset) + power(middles + 1, offset) for offset in (-1, 0, 1))
    outside = np.maximum(power(firsts - 3) + power(firsts - 4), power(lasts + 3) + power(lasts + 4))
    keep = (peak > outside * _ratio(_CANDIDATE_CONTRAST)) & (peak >= np.maximum(below, above))
    keep &= (lasts - firsts) * hop < excerpt.count(_LONGEST_SECONDS)
    shift = aligned.origin - excerpt.origin + hop
    return [
        (int(first * hop + shift), int(last * hop + shift), float(index * spacing))
        for first, last, index in zip(firsts[keep], lasts[keep], bins[keep], strict=True)
    ]


def _ratio(level: float) -> float:
    return float(10 ** (level / 10))


def _baseband(excerpt: Excerpt, first: int, cells: int, cell: int, pitch: float) -> Complexes:
    """Return the complex amplitude near `pitch` in each cell, scaled so that its square is power."""
    turn = -2j * np.pi * pitch / excerpt.rate
    samples = excerpt.samples[first : first + cells * cell].reshape(cells, cell)
    carrier = np.exp(turn * np.arange(cell)) * (np.sqrt(2) / cell)
    mixed = (samples @ carrier.real + 1j * (samples @ carrier.imag)) * np.exp(turn * cell * np.arange(cells))
    window = hann(excerpt.count(_SMOOTHING_SECONDS) // cell // 2 * 2)[1:]
    return np.convolve(mixed, window / window.sum(), "same")


def _measure(excerpt: Excerpt, first: int, last: int, pitch: float) -> _Tone | None:
    cell = excerpt.count(_CELL_SECONDS)
    lead, side, guard = (
        excerpt.count(seconds) // cell for seconds in (_SEARCH_SECONDS, _SIDE_SECONDS, _GUARD_SECONDS)
    )
    begin, cells = first - lead * cell, (last - first) // cell + 2 * lead
    if begin < 0 or begin + cells * cell > len(excerpt.samples):
        return None
    wave = _baseband(excerpt, begin, cells, cell, pitch)
    size = np.abs(wave)
    plateau = np.sort(size[lead:-lead])[cells // 2 - lead]
    on, off = _stretch(size > plateau / 2, cells // 2)
    if (
        on < side + guard
        or off > cells - side - guard
        or (off - on) * cell < excerpt.count(_SHORTEST_SECONDS)
    ):
        return None

    body = wave[on + guard : off - guard]
    cycles = np.angle(np.vdot(body[:-_PITCH_LAG], body[_PITCH_LAG:])) / (2 * np.pi * _PITCH_LAG)
    outside = max(_power(size[on - guard - side : on - guard]), _power(size[off + guard :][:side]))
    level = float(decibels(plateau**2))
    brevity = max(math.log2(_CONVINCING_SECONDS * excerpt.rate / ((off - on) * cell)), 0)
    needed_purity = _PURITY + _BREVITY_COST * brevity
    contrast = level - float(decibels(outside)) - _CONTRAST
    first, stop = begin + on * cell, begin + off * cell

    flaws = _envelope_flaws(size[on:off] / plateau, guard, cell / excerpt.rate)
    flaws += max(_FAINT - level + float(decibels(_power(excerpt.samples[first:stop]))), 0) / 2
    # Most notes already fail on their level alone, which saves following their phase.
    purity = level - float(decibels(np.abs(body).var()))
    if min(contrast, purity - needed_purity) - flaws > -_NOTE_COST:
        spectrum = np.abs(fft.fft(body, fft.next_fast_len(32 * len(body))))
        cycles = fft.fftfreq(len(spectrum))[spectrum.argmax()]
        purity = level - float(decibels(np.var(body * np.exp(-2j * np.pi * cycles * np.arange(len(body))))))
    pitch += float(cycles) * excerpt.rate / cell
    return _Tone(first, stop, pitch, level, min(contrast, purity - needed_purity) - flaws)


def _envelope_flaws(envelope: Floats, guard: int, step: float) -> float:
    """Return what a decay or a slow edge costs, in dB of evidence. The envelope's plateau is 1."""
    third = (len(envelope) - 2 * guard) // 3
    droop = abs(20 * math.log10(envelope[guard:][:third].sum() / envelope[:-guard][-third:].sum()))
    full = np.flatnonzero(envelope > _FULL_LEVEL)
    edge = step * max(full[0], len(envelope) - full[-1]) if len(full) else step * len(envelope)
    return _DROOP_COST * max(droop - _FREE_DROOP, 0) + _EDGE_COST * max(
        math.log2(edge / _FREE_EDGE_SECONDS), 0
    )


def _power(samples: Floats) -> float:
    return float(samples @ samples) / len(samples)


def _stretch(flags: Bools, place: int) -> tuple[int, int]:
    """Return the bounds of the run of True around `place`."""
    gaps = np.flatnonzero(~flags)
    return int(gaps[gaps <= place].max(initial=-1)) + 1, int(gaps[gaps >= place].min(initial=len(flags)))


def _partial_level(excerpt: Excerpt, tone: _Tone, ratio: float) -> float:
    """Return the level, against the tone's, of a partial that sounds with it; minus infinity for none."""
    pitch = tone.pitch * ratio
    if pitch > excerpt.rate / 2 - _MARK_HALF_BAND:
        return -np.inf
    cell = excerpt.count(_CELL_SECONDS)
    side, guard = (excerpt.count(seconds) // cell for seconds in (_SIDE_SECONDS, _GUARD_SECONDS))
    lead = side + guard
    wave = _baseband(
        excerpt, tone.first - lead * cell, (tone.stop - tone.first) // cell + 2 * lead, cell, pitch
    )
    body = wave[lead + guard : -lead - guard]
    power = abs(body.mean()) ** 2
    outside = max(_power(np.abs(part)) for part in (wave[:side], wave[-side:]))
    return float(decibels(power) - tone.level) if power > max(4 * outside, body.var()) else -np.inf
