"""Reads a noise print from an audio file."""

from pathlib import Path

from spectroedit.formats.recording import open_recording
from spectroedit.model.errors import InputError, RepairRefusedError
from spectroedit.processors.noise_sample import noise_print
from spectroedit.processors.options import NOISE_SAMPLE


def read_noise_print(path: Path, sample: tuple[float, float] | None = None) -> tuple[float, ...]:
    """All of the file must be noise, unless `sample` gives the seconds that are."""
    with open_recording(path) as recording:
        try:
            return noise_print(recording, NOISE_SAMPLE.checked(sample))
        except RepairRefusedError as error:
            raise InputError(f"{path}: {error}") from error
