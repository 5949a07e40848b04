"""Render the demos in spectroedit/resources, each clean and with a click, a dropout and a beep.

The speech has a cough too, which is computed.

    python -m scripts.render_demos music
    python -m scripts.render_demos speech --piper PATH/TO/piper --voice en_US-ljspeech-medium.onnx

The music needs FluidSynth and the FluidR3 soundfont (Debian: fluidsynth, fluid-soundfont-gm). The speech
needs the program of the piper-tts package, best kept in an environment of its own, and that voice of
rhasspy/piper-voices. With the same versions of those tools, every run gives the same samples.
"""

import argparse
import struct
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
import soxr

from training import intruders

RESOURCES = Path(__file__).parents[1] / "spectroedit" / "resources"
COUGH_SECONDS = 0.5
PEAK = 0.6  # leaves room for the damage


@dataclass(frozen=True)
class Faults:
    """Where the damage goes, in seconds."""

    click: float
    dropout: tuple[float, float]
    beep: tuple[float, float]
    beep_hertz: float
    coughs: tuple[float, ...] = ()


@dataclass(frozen=True)
class Part:
    """One instrument. Its score is "pitch:beats" words; "+" joins a chord and "-" is a rest."""

    program: int  # General MIDI, from 0
    velocity: int
    pan: int  # 0 is left and 127 right
    score: str
    ring_beats: float = 0.0  # how long a note sounds on under the next


MUSIC_RATE = 44_100
MUSIC_SECONDS = 10.5
BEATS_PER_MINUTE = 88
TICKS_PER_BEAT = 480
FLUTE = """-:.5 A4:.5 D5:.5 E5:.5 F#5:1.5 E5:.5  D5:.5 F#5:.5 B5:1 A5:1.5 G5:.25 F#5:.25
           G5:1 B4:.5 D5:.5 E5:1.5 C#5:.5  D5:2.25"""
PIANO = """D3:.5 A3:.5 D4:.5 F#4:.5 C#3:.5 A3:.5 E4:.5 A4:.5  B2:.5 F#3:.5 D4:.5 F#4:.5 F#3:.5 A3:.5 C#4:.5
           F#4:.5  G2:.5 D3:.5 B3:.5 G4:.5 A2:.5 E3:.5 C#4:.5 G4:.5  D3:.125 A3:.125 F#4:.125 D5+A5:1.5"""
STRINGS = "F#4+A4:2 E4+A4:2  D4+F#4:2 C#4+F#4:2  D4+G4:2 E4+G4:2  D4+F#4:2.25"
CELLO = "D3:2 C#3:2  B2:2 F#2:2  G2:2 A2:2  D2:2.25"
BAND = (
    Part(73, 84, 74, FLUTE),
    Part(0, 88, 48, PIANO, ring_beats=0.6),
    Part(48, 58, 36, STRINGS),
    Part(42, 66, 88, CELLO),
)
MUSIC_FAULTS = Faults(click=1.9, dropout=(4.46, 4.50), beep=(7.05, 7.45), beep_hertz=3150)

WORDS = (
    "This is the only recording of my grandmother's story. "
    "The tape is old, and a little worn, but every word is still there, waiting to be heard again."
)
SPEECH_FAULTS = Faults(click=1.0, dropout=(4.3, 4.33), beep=(6.0, 6.35), beep_hertz=2500, coughs=(2.05,))

_SEMITONES = {"C": 0, "D": 2, "E": 4, "F": 5, "G": 7, "A": 9, "B": 11}


def render_music(soundfont: Path, scratch: Path) -> tuple[np.ndarray, int]:
    score, rendered = scratch / "score.mid", scratch / "music.wav"
    score.write_bytes(midi_file(BAND))
    options = ["-niq", "-r", MUSIC_RATE, "-O", "float", "-o", "synth.chorus.active=0", "-F", rendered]
    reverb = ["-o", "synth.reverb.room-size=0.65", "-o", "synth.reverb.width=1"]
    subprocess.run(list(map(str, ["fluidsynth", *options, *reverb, soundfont, score])), check=True)
    music, rate = soundfile.read(rendered, round(MUSIC_SECONDS * MUSIC_RATE), fill_value=0)
    music[-rate // 2 :] *= np.cos(np.linspace(0, np.pi / 2, rate // 2))[:, None] ** 2
    return music, rate


def midi_file(parts: tuple[Part, ...]) -> bytes:
    """Return a Standard MIDI File of one track, with a channel for each part."""
    events = [event for channel, part in enumerate(parts) for event in midi_events(channel, part)]
    track, now = b"\x00\xff\x51\x03" + (60_000_000 // BEATS_PER_MINUTE).to_bytes(3), 0
    for beat, message in sorted(events, key=lambda event: event[0]):
        tick = round(beat * TICKS_PER_BEAT)
        high, low = divmod(tick - now, 128)
        track += bytes([0x80 | high, low, *message])
        now = tick
    track += b"\x00\xff\x2f\x00"
    return struct.pack(">4sIHHH4sI", b"MThd", 6, 0, 1, TICKS_PER_BEAT, b"MTrk", len(track)) + track


def midi_events(channel: int, part: Part) -> Iterator[tuple[float, list[int]]]:
    pan, reverb = 10, 91
    yield 0, [0xC0 | channel, part.program]
    yield 0, [0xB0 | channel, pan, part.pan]
    yield 0, [0xB0 | channel, reverb, 70]
    touch = np.random.default_rng(channel)  # no player strikes every note alike
    beat = 0.1
    for word in part.score.split():
        chord, beats = word.split(":")
        for name in chord.split("+") if chord != "-" else ():
            key = 12 * (int(name[-1]) + 1) + _SEMITONES[name[0]] + name.count("#")
            velocity = part.velocity + int(touch.integers(-6, 7))
            yield beat + touch.uniform(0, 0.02), [0x90 | channel, key, velocity]
            yield beat + float(beats) + part.ring_beats - 0.01, [0x80 | channel, key, 0]
        beat += float(beats)


def render_speech(piper: Path, voice: Path, scratch: Path) -> tuple[np.ndarray, int]:
    rendered = scratch / "speech.wav"
    # Piper's noise cannot be seeded, so it is switched off.
    options = ["--noise-scale", "0", "--noise-w-scale", "0", "--sentence-silence", "0.2"]
    subprocess.run([piper, "-m", voice, "-f", rendered, *options], input=WORDS.encode(), check=True)
    speech, rate = soundfile.read(rendered, always_2d=True)
    speech = np.pad(speech, ((rate // 5, rate // 5), (0, 0)))
    # A real room is never digitally silent, and silence between the sentences would look like a dropout.
    return speech + np.random.default_rng(0).normal(0, 2e-4, speech.shape), rate


def damage(clean: np.ndarray, rate: int, faults: Faults) -> np.ndarray:
    damaged = clean.copy()
    steps = np.arange(round(0.001 * rate))
    click = np.random.default_rng(1).uniform(-1, 1, len(steps)) * np.exp(-3 * steps / len(steps))
    damaged[round(faults.click * rate) + steps] += 0.6 * click[:, None] / np.abs(click).max()

    damaged[round(faults.dropout[0] * rate) : round(faults.dropout[1] * rate)] = 0

    first, stop = (round(seconds * rate) for seconds in faults.beep)
    times = np.arange(stop - first) / rate
    envelope = np.sin(np.pi / 2 * np.minimum(np.minimum(times, times[::-1]) / 0.015, 1)) ** 2
    damaged[first:stop] += (0.15 * envelope * np.sin(2 * np.pi * faults.beep_hertz * times))[:, None]

    for seconds in faults.coughs:
        cough = intruders.cough(None, np.random.default_rng(3), round(COUGH_SECONDS * intruders.RATE))
        cough = soxr.resample(cough, intruders.RATE, rate)
        damaged[round(seconds * rate) :][: len(cough)] += 0.55 * cough[:, None] / np.abs(cough).max()
    return damaged


def labels(faults: Faults) -> str:
    """Return Audacity labels that are as loose as a person's."""
    return (
        f"{faults.click - 0.004:.6f}\t{faults.click + 0.005:.6f}\tclick\n"
        + "".join(f"{at - 0.03:.6f}\t{at + COUGH_SECONDS + 0.03:.6f}\tcough\n" for at in faults.coughs)
        + f"{faults.dropout[0] - 0.004:.6f}\t{faults.dropout[1] + 0.004:.6f}\tdropout\n"
        f"{faults.beep[0] - 0.02:.6f}\t{faults.beep[1] + 0.02:.6f}\tbeep\n"
        f"\\\t{faults.beep_hertz - 200:.6f}\t{faults.beep_hertz + 200:.6f}\n"
    )


def write_demo(folder: Path, name: str, clean: np.ndarray, rate: int, faults: Faults) -> None:
    clean = np.round(clean * (PEAK / np.abs(clean).max()) * 2**15) / 2**15
    for suffix, samples in (("-clean", clean), ("", damage(clean, rate, faults))):
        words = np.clip(np.round(samples * 2**15), -(2**15), 2**15 - 1).astype(np.int16)
        soundfile.write(folder / f"demo-{name}{suffix}.flac", words, rate, "PCM_16", compression_level=1.0)
    (folder / f"demo-{name}.txt").write_text(labels(faults), newline="\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("demo", choices=("music", "speech"))
    parser.add_argument("--soundfont", type=Path, default=Path("/usr/share/sounds/sf2/FluidR3_GM.sf2"))
    parser.add_argument("--piper", type=Path, default=Path("piper"))
    parser.add_argument("--voice", type=Path, default=Path("en_US-ljspeech-medium.onnx"))
    parser.add_argument("--folder", type=Path, default=RESOURCES)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if options.demo == "music":
            write_demo(options.folder, "music", *render_music(options.soundfont, Path(scratch)), MUSIC_FAULTS)
        else:
            speech = render_speech(options.piper, options.voice, Path(scratch))
            write_demo(options.folder, "speech", *speech, SPEECH_FAULTS)


if __name__ == "__main__":
    main()
