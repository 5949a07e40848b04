"""Runs and scores one trial. Its record lets a later run pass it over."""

import hashlib
import json
import time
from dataclasses import asdict, dataclass
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import soundfile
import soxr

import spectroedit
from spectroedit.batch.jobs import Job
from spectroedit.batch.outcome import Outcome
from spectroedit.batch.work import Watcher
from spectroedit.dsp.metrics import snr
from spectroedit.dsp.stft import Stft
from spectroedit.engine.inpainting import inpaint
from spectroedit.experiment.trials import Trial
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.marks import is_mask, read_marks, read_mask_file
from spectroedit.formats.recording import open_recording
from spectroedit.model.arrays import Bools, Complexes, Floats, runs
from spectroedit.model.audio import Audio
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings
from spectroedit.processors import find_processor
from spectroedit.processors.cell_grid import PAPER_STFT, CellGrid, with_loss_stft
from spectroedit.processors.simulation import paper_gaps

LONGEST_SECONDS = 120  # a clip's STFT is held whole
_ZIMTOHRLI_RATE = 48_000


@dataclass(frozen=True)
class Score:
    """One row of results.csv."""

    clip: str
    mask: str
    columns: int  # of the longest gap
    method: str
    snr: float  # of the whole clip, in dB
    mos: float | None  # Zimtohrli's, from 1 to 5; None without that package
    seconds: float | None  # None for an output that was given


def has_mos() -> bool:
    return find_spec("zimtohrli") is not None


def run_trial(job: Job, watch: Watcher, cores: int | None) -> Outcome:
    assert isinstance(job, Trial)
    watch("Inpainting", 0.0)
    truth, rate, stft, lost = _problem(job)
    cells, seconds = [lose(row, stft, lost) for row in truth.T], None
    if job.given:
        estimate = _given(job.given, truth, rate)
    else:
        settings = with_loss_stft(job.settings or Settings(), stft)
        find_processor(settings.method).load()  # which is no part of its time
        missing, began = lost if job.settings else np.zeros_like(lost), time.perf_counter()
        rows = [inpaint(each, missing, length=len(truth), settings=settings) for each in cells]
        estimate, seconds = np.column_stack(rows), round(time.perf_counter() - began, 4)
    longest = int(np.diff(runs(np.asarray(lost.any(axis=0)))).max())
    mos = _mos(truth, estimate, rate) if has_mos() else None
    score = Score(job.clip, job.mask, longest, job.method, snr(truth, estimate), mos, seconds)
    with atomic_write(job.output) as temporary:
        soundfile.write(temporary, estimate, rate, "FLOAT", format="WAV")
    with atomic_write(job.record) as temporary:
        temporary.write_text(json.dumps({"key": _key(job), "score": asdict(score)}), "utf-8")
    return Outcome(job, output=job.output)


def recorded(trial: Trial) -> Score | None:
    """Return the score of an earlier run, unless its files, its settings or the release have changed."""
    try:
        record = json.loads(trial.record.read_text("utf-8"))
        return Score(**record["score"]) if record["key"] == _key(trial) and trial.output.exists() else None
    except (OSError, ValueError, KeyError, TypeError):
        return None


def lose(signal: Floats, stft: Stft, lost: Bools) -> Complexes:
    """Return librosa's STFT in single precision, as the paper has it, without the lost cells."""
    import librosa

    cells = librosa.stft(signal.astype(np.float32), n_fft=stft.size, hop_length=stft.hop, window=stft.window)
    return np.where(lost, 0, cells)


def read_clip(path: Path) -> tuple[Floats, int]:
    with open_recording(path) as recording:
        return _whole(recording, path), recording.rate


def _whole(audio: Audio, path: Path) -> Floats:
    if audio.frames > LONGEST_SECONDS * audio.rate:
        raise InputError(f"{path} is longer than {LONGEST_SECONDS} s; cut a clip from it.")
    return audio.read(0, audio.frames)


def _problem(trial: Trial) -> tuple[Floats, int, Stft, Bools]:
    """Return the clip as frames by channels, its rate, the mask's STFT, and the lost cells."""
    with open_recording(trial.source) as clip:
        truth, stft = _whole(clip, trial.source), PAPER_STFT
        if not truth.any():
            raise InputError(f"{trial.source} is silent, so it has no SNR; leave it out.")
        if trial.marks is None:
            marks = paper_gaps(clip, trial.columns)
        elif is_mask(trial.marks):
            mask = read_mask_file(trial.marks, clip)
            marks, stft = mask.marks, mask.stft
        else:
            marks = read_marks(trial.marks, clip)
        if not marks:
            raise InputError(f"{trial.marks} loses no cell; leave it out.")
        return truth, clip.rate, stft, CellGrid(stft, clip.rate, clip.frames).lost(marks)


def _given(path: Path, truth: Floats, rate: int) -> Floats:
    """Toolboxes pad or crop a signal to whole frames, so its length may differ by a window."""
    estimate, own_rate = read_clip(path)
    spare = len(truth) - len(estimate)
    if own_rate != rate or estimate.shape[1] != truth.shape[1] or abs(spare) > PAPER_STFT.size:
        raise InputError(f"{path} differs from its clip in rate, channels or length; check its name.")
    return np.pad(estimate[: len(truth)], ((0, max(spare, 0)), (0, 0)))


def _mos(truth: Floats, estimate: Floats, rate: int) -> float:
    import zimtohrli

    ours, theirs = (soxr.resample(each, rate, _ZIMTOHRLI_RATE, "VHQ").T for each in (truth, estimate))
    pairs = zip(ours, theirs, strict=True)
    return float(np.mean([zimtohrli.mos_from_signals(*map(np.ascontiguousarray, pair)) for pair in pairs]))


def _key(trial: Trial) -> str:
    files = [path.read_bytes() for path in (trial.source, trial.marks, trial.given) if path]
    facts = repr((spectroedit.__version__, trial.columns, trial.settings, has_mos())).encode()
    return hashlib.sha256(b"".join([*files, facts])).hexdigest()
