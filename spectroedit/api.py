"""The Python interface: arrays in, arrays out."""

import os
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectroedit.engine import inpainting
from spectroedit.engine.render import render
from spectroedit.engine.steps import cut_marks, cut_steps, removal_steps, with_steps
from spectroedit.engine.unattended import Unattended
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio, Audio
from spectroedit.model.chain import apply_edits, time_map_of
from spectroedit.model.delivery import FIT, Delivery
from spectroedit.model.errors import InputError, RepairRefusedError, SpectroEditError
from spectroedit.model.findings import DEFAULT_SENSITIVITY
from spectroedit.model.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from spectroedit.model.marks import Mark
from spectroedit.model.non_finite import mark_non_finite
from spectroedit.model.preset import Preset, overruled
from spectroedit.model.settings import Settings
from spectroedit.model.time_map import spliced
from spectroedit.processors import (
    GIVEN_OPTIONS,
    INPAINT_OPTIONS,
    METHODS,
    make_settings,
    removal_settings,
)

__all__ = ["InputError", "Mark", "RepairRefusedError", "SpectroEditError", "detect", "inpaint", "repair"]


def inpaint(
    stft: ArrayLike,
    missing: ArrayLike,
    *,
    length: int | None = None,
    method: str = "janssen-tf",
    **options: Any,
) -> Floats:
    """Return the signal of an STFT from which cells are lost.

    Args:
        stft: Bins by frames, as `librosa.stft` gives by default: centred, Hann, a quarter window's hop.
        missing: Boolean, True where lost; one value per frame or one per cell. Lost cells are never
            read, and may hold NaN.
        length: Of the signal, in samples. The default is that of `librosa.istft`.
        method: "janssen-tf", "janssen-tf-admm", "gapwise", "dpai" or "auto".
        options: `iterations`, and for DPAI `seed`, `preset`, `device` and `keep_reliable`.

    Raises:
        InputError: An argument cannot be used.

    Reference:
        Mokrý, Balušík and Rajmic, "Janssen 2.0: Audio Inpainting in the Time-frequency Domain".

    Example:
        >>> stft = librosa.stft(clip)
        >>> missing = np.zeros(stft.shape[1], bool)
        >>> missing[40:44] = True
        >>> restored = inpaint(stft, missing, length=len(clip))
    """
    settings = _settings(method, options, INPAINT_OPTIONS)
    return inpainting.inpaint(stft, missing, length=length, settings=settings)


def repair(
    audio: ArrayLike,
    rate: float,
    marks: Iterable[Mark | Sequence[float | None]] = (),
    *,
    method: str = "auto",
    remove: str | Iterable[str] = (),
    cut: Iterable[Sequence[float]] = (),
    loudness: float | None = None,
    true_peak: float | None = None,
    output_rate: int | None = None,
    mono: bool | None = None,
    chain: str | os.PathLike[str] | None = None,
    **options: Any,
) -> NDArray[Any]:
    """Return a repaired copy of a recording, of the same type and, unless asked otherwise, shape.

    With marks alone, samples further than 0.1 s from every mark stay bit-identical. Samples that are
    NaN or infinite count as damage, and are filled whether marked or not.

    Args:
        audio: Frames by channels, or a vector for mono: floats, int16 or int32, as soundfile gives them.
        rate: The sample rate in hertz.
        marks: `Mark`s, or tuples `(start, end)` or `(start, end, low, high)` in seconds and hertz.
        method: "auto", "janssen-tf", "attenuate", "patch", "dpai", "gapwise" or "janssen-tf-admm".
        remove: Any of "clipping", "crackle", "hum", "noise", "hiss" and "stalls", to remove throughout.
        cut: Pairs `(start, end)` in seconds of `audio`, to take out.
        loudness: The integrated loudness to reach, in LUFS.
        true_peak: The ceiling in dBTP, which a limiter holds. With a loudness it is -1 unless it is given.
        output_rate: The rate to resample the result to.
        mono: Mix the channels down to one.
        chain: The file or the name of a preset, which the other arguments overrule.
        options: `treat_as`, `amount`, `context_ms`, `iterations`, `seed` and `strength`; for removals
            `reduction_db`, `noise_sample`, `hum_hertz`, `harmonics` and `clip_level_db`; `patch_source`
            for patch; and for DPAI `preset`, `device` and `keep_reliable`.

    Raises:
        RepairRefusedError: A mark is too long, or has no sound around it to go on. For a mark from
            `detect` it is a warning, and the others are repaired.
        InputError: An argument cannot be used.

    Example:
        >>> audio, rate = soundfile.read("take.wav")
        >>> repaired = repair(audio, rate, [(0.50, 0.52), (1.2, 1.5, 880, 1120)])
    """
    settings = _settings(method, options, GIVEN_OPTIONS)
    repaired = _as_array(audio).copy("K")
    source = _ScaledAudio(_as_frames(repaired), _whole_rate(rate))
    wanted, lost = [_as_mark(mark) for mark in _as_list(marks)], source.non_finite()
    kinds = dict.fromkeys(remove.split(",") if isinstance(remove, str) else remove)
    preset = overruled(
        _read_preset(chain) if chain else Preset(),
        removals=removal_settings(kinds, settings),
        loudness=loudness,
        true_peak=true_peak,
        rate=output_rate and _whole_rate(output_rate),
        mono=mono,
    )
    steps = [*removal_steps(source, preset.removals), *cut_steps(source, cut_marks(_as_list(cut)))]
    work = Unattended(settings=settings, marks=wanted, non_finite=lost, sensitivity=preset.sensitivity)
    _, rendering = work.run(source, (), with_steps((), steps), partial(render, source))
    for warning in rendering.require_marked():
        warnings.warn(warning, stacklevel=2)
    patched, time_map = apply_edits(source, rendering.edits), time_map_of(source, rendering.edits)
    if time_map.splices or preset.delivery != Delivery():
        result = _delivered(spliced(patched, time_map), preset.delivery)
        samples = result.read(0, result.frames)
        if source.clips(samples):
            warnings.warn("Peaks were clipped at full scale; give floats, or a true_peak.", stacklevel=2)
        return source.stored(samples[:, 0] if repaired.ndim == 1 else samples).astype(repaired.dtype)
    if "clipping" in kinds and any(source.clips(patch.samples[:]) for patch in patched.patches):
        warnings.warn("Restored peaks were clipped again at full scale; give floats.", stacklevel=2)
    if lost:
        repaired[~np.isfinite(repaired)] = 0
    for patch in patched.patches:
        _as_frames(repaired)[patch.start : patch.stop, patch.channel] = source.stored(patch.samples[:])
    return repaired


def _read_preset(chain: str | os.PathLike[str]) -> Preset:
    from spectroedit.formats.presets import read_preset

    return read_preset(os.fspath(chain))


def _delivered(audio: Audio, delivery: Delivery) -> Audio:
    """As an export to floats would, without dither."""
    from spectroedit.dsp.loudness import measure
    from spectroedit.engine.mastering import converted, master
    from spectroedit.formats.audio.coding import CODINGS
    from spectroedit.formats.gain import Dithered, fitting_gain
    from spectroedit.formats.production import loudness_weights

    def unwatched(_: float) -> None:
        pass

    audio = converted(audio, delivery, loudness_weights(audio))
    gain = fitting_gain(audio, CODINGS["FLOAT"], unwatched) if delivery.gain == FIT else delivery.gain
    if delivery.ceiling is None:
        return Dithered(audio, 10 ** (gain / 20), None)
    weights = loudness_weights(audio)
    done = master(
        audio, delivery, gain, weights, lambda each, _: measure(each, weights, unwatched), unwatched
    )
    for warning in done.warnings:
        warnings.warn(warning, stacklevel=3)
    return done.audio


def detect(
    audio: ArrayLike, rate: float, *, sensitivity: float = DEFAULT_SENSITIVITY, dialogue: bool = False
) -> list[Mark]:
    """Return marks on the damage in a recording, in order of time, each with a `kind` and a `confidence`.

    Args:
        audio: As for `repair`.
        rate: The sample rate in hertz.
        sensitivity: From 0, for only the surest finds, to 1, for the doubtful ones too.
        dialogue: The recording is speech, so propose coughs, knocks, mouth clicks and plosives too.
            Some of those will be words, so review them before a repair.

    Raises:
        InputError: An argument cannot be used.

    Example:
        >>> clicks = [mark for mark in detect(audio, rate) if mark.kind == "click"]
        >>> repaired = repair(audio, rate, clicks)
    """
    from spectroedit.reader.scan import find_damage

    source = _ScaledAudio(_as_frames(_as_array(audio)), _whole_rate(rate))
    lost = [replace(mark, confidence=1.0) for mark in source.non_finite()]
    found = [finding.mark for finding in find_damage(source, sensitivity, lost, dialogue=dialogue)]
    return sorted(found + lost, key=lambda mark: mark.start)


class _ScaledAudio(ArrayAudio):
    """An array of floats or of integers, read with full scale at 1."""

    def __init__(self, frames: NDArray[Any], rate: int) -> None:
        super().__init__(frames, rate)
        self._full_scale = -np.iinfo(frames.dtype).min if frames.dtype.kind == "i" else None

    def read(self, start: int, stop: int) -> Floats:
        return super().read(start, stop) / (self._full_scale or 1)

    def non_finite(self) -> list[Mark]:
        return mark_non_finite(self, [(0, self._samples)], "the audio")

    def clips(self, samples: Floats) -> bool:
        return self._full_scale is not None and bool((np.abs(samples) > 1).any())

    def stored(self, samples: Floats) -> Floats:
        if self._full_scale is None:
            return samples
        steps = np.rint(np.asarray(samples, np.float64) * self._full_scale)
        return np.clip(steps, -self._full_scale, self._full_scale - 1)


def _settings(method: str, options: dict[str, Any], known: Collection[str]) -> Settings:
    if unknown := sorted(set(options).difference(known)):
        raise TypeError(f"There is no option {unknown[0]!r}; choose from {', '.join(sorted(known))}.")
    if method not in METHODS:
        raise InputError(f"There is no method {method!r}; choose from {', '.join(METHODS)}.")
    return make_settings(method=method, **options)


def _as_array(audio: ArrayLike) -> NDArray[Any]:
    try:
        return np.asarray(audio)
    except ValueError as error:
        raise InputError("The audio's rows differ in length; give frames by channels.") from error


def _as_frames(audio: NDArray[Any]) -> NDArray[Any]:
    """Return a view that is frames by channels."""
    if audio.dtype.kind != "f" and audio.dtype.name not in ("int16", "int32"):
        raise InputError(f"The audio's type is {audio.dtype}; convert it to floats, int16 or int32.")
    if audio.ndim not in (1, 2) or not audio.size:
        raise InputError(f"The audio's shape is {audio.shape}; give frames by channels, or a vector.")
    frames = audio[:, None] if audio.ndim == 1 else audio
    if frames.shape[1] > MAX_CHANNELS:
        raise InputError(
            f"The audio has {frames.shape[1]:,} channels and the limit is {MAX_CHANNELS}; "
            "if it is channels by frames, transpose it."
        )
    return frames


def _whole_rate(rate: float) -> int:
    if not isinstance(rate, int | float | np.number) or not MIN_RATE <= rate <= MAX_RATE or rate % 1:
        raise InputError(f"The rate is {rate!r}; give whole hertz from {MIN_RATE:,} to {MAX_RATE:,}.")
    return int(rate)


def _as_list(marks: object) -> list[Any]:
    if not isinstance(marks, Iterable) or isinstance(marks, str | bytes):
        raise InputError(f"The marks are {marks!r}; give a list, such as [(0.5, 0.52)].")
    return list(marks)


def _as_mark(mark: Any) -> Mark:
    if isinstance(mark, Mark):
        return mark
    if not isinstance(mark, tuple | list | np.ndarray) or len(mark) not in (2, 4):
        raise InputError(f"A mark is {mark!r}; give a list of (start, end) or (start, end, low, high).")
    return Mark(*mark)
