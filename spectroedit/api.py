"""The Python interface: arrays in, arrays out."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectroedit.methods import INPAINT_OPTIONS, OPTIONS, inpainting, make_settings
from spectroedit.methods.engine import finished_edits, run_repairs
from spectroedit.model.arrays import Floats, runs
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.errors import InputError, RepairRefusedError, SpectroEditError
from spectroedit.model.history import apply_edits
from spectroedit.model.limits import MAX_CHANNELS, MAX_RATE, MIN_RATE
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings

__all__ = ["InputError", "Mark", "RepairRefusedError", "SpectroEditError", "inpaint", "repair"]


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
    marks: Iterable[Mark | Sequence[float | None]],
    *,
    method: str = "auto",
    **options: Any,
) -> NDArray[Any]:
    """Return a repaired copy of a recording, of the same shape and type.

    Samples further than 0.1 s from every mark stay bit-identical. Samples that are NaN or infinite
    count as damage, and are filled whether marked or not.

    Args:
        audio: Frames by channels, or a vector for mono: floats, int16 or int32, as soundfile gives them.
        rate: The sample rate in hertz.
        marks: `Mark`s, or tuples `(start, end)` or `(start, end, low, high)` in seconds and hertz.
        method: "auto", "janssen-tf", "attenuate", "patch", "dpai", "gapwise" or "janssen-tf-admm".
        options: `treat_as`, `context_ms`, `iterations`, `strength` (attenuate), `patch_source` (patch),
            and for DPAI `seed`, `preset`, `device` and `keep_reliable`.

    Raises:
        RepairRefusedError: A mark is too long, or has no sound around it to go on.
        InputError: An argument cannot be used.

    Example:
        >>> audio, rate = soundfile.read("take.wav")
        >>> repaired = repair(audio, rate, [(0.50, 0.52), (1.2, 1.5, 880, 1120)])
    """
    settings = _settings(method, options, OPTIONS)
    try:
        repaired = np.array(audio)
    except ValueError as error:
        raise InputError("The audio's rows differ in length; give frames by channels.") from error
    frames = _as_frames(repaired)
    source = _ScaledAudio(frames, _whole_rate(rate))
    wanted, lost = [_as_mark(mark) for mark in _as_list(marks)], _non_finite_marks(frames, source.rate)

    edits = finished_edits(run_repairs(source, wanted, settings, also_damaged=lost))
    if lost:
        edits += finished_edits(run_repairs(apply_edits(source, edits), lost, Settings()))
        frames[~np.isfinite(frames)] = 0
    for patch in apply_edits(source, edits).patches:
        frames[patch.start : patch.stop, patch.channel] = source.stored(patch.samples)
    return repaired


class _ScaledAudio(ArrayAudio):
    """An array of floats or of integers, read with full scale at 1."""

    def __init__(self, frames: NDArray[Any], rate: int) -> None:
        super().__init__(frames, rate)
        self._full_scale = -np.iinfo(frames.dtype).min if frames.dtype.kind == "i" else None

    def read(self, start: int, stop: int) -> Floats:
        return super().read(start, stop) / (self._full_scale or 1)

    def stored(self, samples: Floats) -> Floats:
        if self._full_scale is None:
            return samples
        return np.clip(np.rint(samples * self._full_scale), -self._full_scale, self._full_scale - 1)


def _settings(method: str, options: dict[str, Any], known: Collection[str]) -> Settings:
    if unknown := sorted(set(options).difference(known)):
        raise TypeError(f"There is no option {unknown[0]!r}; choose from {', '.join(sorted(known))}.")
    return make_settings(method=method, **options)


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


def _non_finite_marks(frames: NDArray[Any], rate: int) -> list[Mark]:
    return [
        Mark(start / rate, stop / rate, channels=(channel,), kind="gap")
        for channel in range(frames.shape[1])
        for start, stop in runs(~np.isfinite(frames[:, channel]))
    ]
