"""Renders clean music and speech, to add to the few minutes of real recordings."""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile
import soxr
from scipy import signal

from spectroedit.model.arrays import Floats

RATE = 44_100
SOUNDFONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")
VOICES = ("en/en_US/ljspeech/medium/en_US-ljspeech-medium", "en/en_US/john/medium/en_US-john-medium")

_SCALES = ([0, 2, 4, 5, 7, 9, 11], [0, 2, 3, 5, 7, 8, 10], [0, 3, 5, 7, 10], list(range(12)))
_DRUM_CHANNEL = 9
_ONSETS = "p t k b d ɡ s ʃ f θ h m n l ɹ w j v z ð tʃ dʒ st sp sk pl kɹ tɹ bɹ ɡl".split()  # noqa: RUF001, SIM905
_VOWELS = "ɪ ɛ æ ʌ ʊ iː uː ɑː ɔː ɜː eɪ aɪ oʊ aʊ ə ɚ".split()  # noqa: RUF001, SIM905
_CODAS = [*["", ""] * 4, *"p t k d s z n m l ŋ ɹ st nt nd ks ts tʃ f v".split()]  # noqa: SIM905


def music(rng: np.random.Generator, seconds: float = 10.0) -> Floats:
    """Play a random piece for one to five General MIDI instruments, with or without drums."""
    import mido

    beat, scale = rng.uniform(0.25, 0.8), np.array(_SCALES[rng.integers(len(_SCALES))]) + rng.integers(12)
    channels = list(range(rng.choice([1, 1, 1, 2, 3, 4, 5]))) + [_DRUM_CHANNEL] * (rng.random() < 0.35)
    events = []
    for channel in channels:
        drums = channel == _DRUM_CHANNEL
        program = rng.choice([0, 8, 32, 40, 48]) if drums else rng.integers(rng.choice([80, 80, 120]))
        events.append((0.0, mido.Message("program_change", channel=channel, program=int(program))))
        events.append(
            (0.0, mido.Message("control_change", channel=channel, control=1, value=rng.integers(50)))
        )
        time, degree = rng.uniform(0, 0.2), int(rng.integers(2 * len(scale), 6 * len(scale)))
        legato, chord = rng.choice([0.3, 0.7, 0.95, 1.05, 2.0]), rng.choice([1, 1, 1, 2, 3])
        while time < seconds:
            length = beat * rng.choice([0.25, 0.5, 0.5] if drums else [0.25, 0.5, 0.5, 1, 1, 2, 3])
            degree = int(np.clip(degree + rng.integers(-3, 4), 2 * len(scale), 6 * len(scale)))
            for step in range(chord if rng.random() < 0.9 else 0):
                octave, place = divmod(degree + 2 * step, len(scale))
                note = rng.choice([36, 38, 42, rng.integers(35, 82)]) if drums else 12 * octave + scale[place]
                played = {"channel": channel, "note": int(note), "velocity": int(rng.integers(45, 127))}
                events.append((time + rng.uniform(0, 0.01), mido.Message("note_on", **played)))
                events.append((time + length * legato, mido.Message("note_off", **played)))
            time += length
    piece, reached = mido.MidiFile(ticks_per_beat=500), 0  # a tick is a millisecond at the default tempo
    track = piece.add_track()
    for time, message in sorted(events, key=lambda event: event[0]):
        track.append(message.copy(time=round(1000 * time) - reached))
        reached = round(1000 * time)
    with tempfile.TemporaryDirectory() as folder:
        piece.save(f"{folder}/piece.mid")
        options = ["-niq", "-C0", f"-R{rng.integers(2)}", "-Ofloat", "-osynth.dynamic-sample-loading=1"]
        files = [f"-F{folder}/piece.wav", str(SOUNDFONT), f"{folder}/piece.mid"]
        subprocess.run(["fluidsynth", *options, f"-r{RATE}", *files], check=True, capture_output=True)
        return np.asarray(soundfile.read(f"{folder}/piece.wav", round(seconds * RATE))[0][:, 0])


class Voice:
    """A Piper voice, speaking made-up words so that no phonemiser is needed."""

    def __init__(self, name: str, seed: int) -> None:
        import onnxruntime
        from huggingface_hub import hf_hub_download

        model, settings = (
            hf_hub_download("rhasspy/piper-voices", name + end) for end in (".onnx", ".onnx.json")
        )
        self._settings = json.loads(Path(settings).read_text(encoding="utf-8"))
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1
        onnxruntime.set_seed(seed)
        self._model = onnxruntime.InferenceSession(model, options)

    def speak(self, rng: np.random.Generator) -> Floats:
        words = [
            "".join(
                rng.choice(_ONSETS) + "ˈ" * (rank == 0) + rng.choice(_VOWELS) + rng.choice(_CODAS)  # noqa: RUF001
                for rank in range(rng.choice([1, 1, 2]))
            )
            + rng.choice(["", "", "", "", ",", "."])
            for _ in range(12)
        ]
        codes = self._settings["phoneme_id_map"]
        text = np.array([[codes[letter][0] for letter in "^_" + "_".join(" ".join(words) + ".$")]])
        scales = np.array([rng.uniform(0.4, 0.8), rng.uniform(0.8, 1.2), 0.8], np.float32)
        (speech,) = self._model.run(None, {"input": text, "input_lengths": [text.size], "scales": scales})
        return np.asarray(soxr.resample(speech.ravel(), self._settings["audio"]["sample_rate"], RATE))


def pulsed_voice(rng: np.random.Generator, seconds: float = 6.0) -> Floats:
    """Sing or blow through moving resonances. Each period starts with a pulse that resembles a click."""
    notes = []
    pitch, sharpness = np.exp(rng.uniform(np.log(55), np.log(500))), rng.uniform(0.8, 0.995)
    while sum(map(len, notes)) < seconds * RATE:
        size = round(rng.uniform(0.08, 0.9) * RATE)
        times = np.arange(size) / RATE
        glide = rng.normal(0, 0.2) + rng.normal(0, 0.3) * times
        vibrato = rng.uniform(0, 0.04) * np.sin(2 * np.pi * rng.uniform(4, 7) * times)
        jitter = np.interp(times, times[::200], rng.normal(0, rng.uniform(0, 0.04), len(times[::200])))
        hertz = pitch * np.exp(glide + vibrato + jitter)
        phase, count = np.pi * np.cumsum(hertz) / RATE, 2 * np.floor(rng.uniform(8e3, 19e3) / hertz.max()) + 1
        pulses = (np.sin(count * phase) / (np.sin(phase) + 1e-12) - 1) / np.sqrt(count)
        note = signal.lfilter(
            [1], [1, -sharpness], pulses + 10 ** rng.uniform(-2.5, -0.7) * rng.normal(size=size)
        )
        for low, high in ((250, 900), (900, 2300), (2300, 3300), (3300, 5000)):
            note += rng.uniform(2, 10) * signal.lfilter(
                *signal.iirpeak(rng.uniform(low, high), 8, RATE), note
            )
        note *= signal.windows.tukey(size, min(rng.uniform(0.02, 0.2) * RATE / size, 1)) / note.std()
        notes += [note * rng.uniform(0.3, 1), np.zeros(round(rng.choice([0, rng.uniform(0, 0.2)]) * RATE))]
    return np.concatenate(notes)


def synthesiser(rng: np.random.Generator, seconds: float = 6.0) -> Floats:
    """Play sums of sines, from test tones to square waves, which are steadier than anything recorded."""
    times, piece = np.arange(round(seconds * RATE)) / RATE, np.zeros(round(seconds * RATE))
    for _ in range(rng.integers(1, 5)):
        ranks, tilt = np.arange(1, rng.choice([2, 4, 10, 30]), rng.choice([1, 2])), rng.uniform(0.7, 2)
        start, pace, aligned = 0, rng.choice([0.3, 1.0, seconds]), rng.random() < 0.5
        while start < len(piece):
            own = times[: min(round(rng.uniform(0.5, 1.5) * pace * RATE), len(piece) - start)]
            hertz, decay = np.exp(rng.uniform(np.log(60), np.log(1500))), rng.choice([0, rng.uniform(0, 8)])
            note = sum(
                np.sin(2 * np.pi * hertz * rank * own + (0 if aligned else rng.uniform(0, 7))) / rank**tilt
                for rank in ranks[ranks * hertz < 19e3]
            )
            fades = signal.windows.tukey(len(own), min(rng.uniform(0.006, 0.1) * RATE / len(own), 1))
            piece[start : start + len(own)] += note * fades * np.exp(-decay * own) * rng.uniform(0.3, 1)
            start += len(own)
    return piece
