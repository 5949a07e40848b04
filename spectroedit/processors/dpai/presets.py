"""The two sizes of DPAI."""

from dataclasses import dataclass, replace

from spectroedit.model.settings import Settings
from spectroedit.processors.options import ITERATIONS, PRESET


@dataclass(frozen=True, kw_only=True)
class Preset:
    name: str

    width: int
    levels: int
    kernel: tuple[int, int]  # rows by columns
    inputs: int  # channels of noise

    steps: int
    learning_rate: float
    annealing: float  # last share of the steps, over which that rate falls to zero
    jitter: float  # deviation of the noise added to the input at each step
    waveform_weight: float  # of the multi-resolution STFT loss
    memory: float  # share of the steps that the running mean of the outputs spans

    context: int  # columns on each side of the lost ones
    longest: int  # columns that one network fills
    tallest: int  # rows that one network draws
    energy: float  # share of the energy that those rows must hold; 1 draws every row
    guided: bool  # the network draws envelopes, for each row's level and rotation; see `drawing`
    whitening: float  # the error is divided by each row's level to this power
    loudness: float  # root mean square of the cells as the network sees them

    def rate_at(self, step: int) -> float:
        left = max(1 - step / self.steps, 0)
        return self.learning_rate * (min(left / self.annealing, 1) if self.annealing else 1)


PAPER = Preset(
    name="paper",
    width=128,
    levels=4,
    kernel=(3, 11),
    inputs=2,
    steps=5000,
    learning_rate=0.001,
    annealing=0.0,
    jitter=0.03,
    waveform_weight=0.1,
    memory=0.01,
    context=48,
    longest=160,
    tallest=1024,
    energy=1.0,
    guided=False,
    whitening=0.0,
    loudness=3.0,  # that of the paper's clips, which its loss weights were chosen for
)

QUICK = Preset(
    name="quick",
    width=24,
    levels=1,
    kernel=(3, 3),
    inputs=16,
    steps=400,
    learning_rate=0.005,
    annealing=0.5,
    jitter=0.0,
    waveform_weight=0.0,
    memory=0.1,
    context=7,
    longest=40,
    tallest=1024,
    energy=0.999,
    guided=True,
    whitening=0.4,
    loudness=1.0,
)


def choose_preset(settings: Settings, device_type: str) -> Preset:
    automatic = "quick" if device_type == "cpu" else "paper"
    preset = PAPER if (automatic if settings[PRESET] == "auto" else settings[PRESET]) == "paper" else QUICK
    return replace(preset, steps=settings[ITERATIONS] or preset.steps)
