"""Small audio files for the tests, made without the code under test."""

import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from spectroedit.formats.export import export
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import Patch

RATE = 48_000
needs_ffmpeg = pytest.mark.skipif(
    not (shutil.which("ffmpeg") and shutil.which("ffprobe")), reason="ffmpeg is not installed"
)

# Suffix, format, subtype and byte order.
UNCOMPRESSED = [
    *((".wav", "WAV", subtype, "FILE") for subtype in ("PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT")),
    *((".wav", "WAV", subtype, "FILE") for subtype in ("DOUBLE", "ALAW", "ULAW")),
    *((".wav", "WAV", subtype, "BIG") for subtype in ("PCM_16", "PCM_24", "FLOAT")),
    *((".wav", kind, subtype, "FILE") for kind in ("WAVEX", "RF64") for subtype in ("PCM_24", "FLOAT")),
    *((".w64", "W64", subtype, "FILE") for subtype in ("PCM_24", "DOUBLE", "ULAW")),
    *((".aif", "AIFF", subtype, "FILE") for subtype in ("PCM_S8", "PCM_U8", "PCM_24", "FLOAT", "ALAW")),
    *((".aifc", "AIFF", subtype, "LITTLE") for subtype in ("PCM_16", "PCM_24", "PCM_32")),
    *((".caf", "CAF", subtype, "FILE") for subtype in ("PCM_16", "FLOAT", "ALAW")),
    (".caf", "CAF", "PCM_24", "LITTLE"),
]


def noise(frames=3001, channels=3, seed=0):
    return np.random.default_rng(seed).uniform(-0.5, 0.5, (frames, channels))


def tones(channels, frames=RATE // 2):
    """Channel n holds a tone of 100 + 10 n hertz, low enough for a subwoofer channel."""
    return 0.3 * np.sin(2 * np.pi * np.outer(np.arange(frames), 100 + 10 * np.arange(channels)) / RATE)


def pitches(samples):
    return (np.abs(np.fft.rfft(samples, RATE, axis=0)).argmax(axis=0) / 10).round() * 10


def write(path, samples=None, subtype=None, *, rate=RATE, **options):
    soundfile.write(path, noise() if samples is None else samples, rate, subtype, **options)
    return path


def write_kind(folder, kind, samples=None):
    suffix, container, subtype, endian = kind
    return write(folder / f"in{suffix}", samples, subtype, format=container, endian=endian)


def reference(path):
    return soundfile.read(path, always_2d=True)[0]


def samples_of(path):
    with open_recording(path) as recording:
        return recording.read(0, recording.frames)


def ramp(start=100, count=50, channel=0, level=0.75):
    return Patch(channel, start, np.linspace(level, level - 0.1, count))


def patched(samples, *patches):
    samples = samples.copy()
    for patch in patches:
        samples[patch.start : patch.stop, patch.channel] = patch.samples
    return samples


def convert(source, target, *patches, **options):
    with open_recording(source) as recording:
        return export(recording, patches, target, **options)


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def format_chunk(channels=1, rate=RATE, bits=16, *, mask=None, valid_bits=None):
    frame = channels * -(-bits // 8)
    content = struct.pack("<HHIIHH", 1 if mask is None else 0xFFFE, channels, rate, rate * frame, frame, bits)
    if mask is not None:
        content += struct.pack("<HHI", 22, valid_bits or bits, mask)
        content += bytes.fromhex("0100000000001000800000aa00389b71")
    return chunk(b"fmt ", content)


def riff(*chunks):
    return chunk(b"RIFF", b"WAVE" + b"".join(chunks))


def sparse_wave(path, sample_bytes, **options):
    """A WAV of silence that takes no room, with the header that a crashed recorder leaves."""
    header = riff(format_chunk(**options), chunk(b"data", b""))
    with path.open("wb") as file:
        file.write(header)
        file.truncate(len(header) + sample_bytes)
    return path


def flac_blocks(content):
    """Return the kind and content of each metadata block, and the frames."""
    blocks, offset, last = [], content.index(b"fLaC") + 4, False
    while not last:
        kind, size = content[offset], int.from_bytes(content[offset + 1 : offset + 4])
        blocks.append((kind & 0x7F, content[offset + 4 : offset + 4 + size]))
        offset, last = offset + 4 + size, kind & 0x80
    return blocks, content[offset:]


def ffmpeg(*arguments):
    command = ["ffmpeg", "-nostdin", "-v", "error", *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True).stdout


def mutations(content, seed, count, *, within=None):
    """Yield damaged copies: overwritten with random or extreme bytes, cut, shortened or lengthened."""
    rng = np.random.default_rng(seed)
    for _ in range(count):
        damaged = bytearray(content)
        for _ in range(rng.integers(1, 4)):
            at, size = (
                int(rng.integers(min(within or len(content), len(content)))),
                int(rng.choice([1, 2, 4, 8])),
            )
            borrowed = content[rng.integers(len(content)) :][:size]
            new = [rng.bytes(size), bytes(size), b"\xff" * size, borrowed, b"", borrowed * 2][rng.integers(6)]
            damaged[at : at + size] = new
        yield bytes(damaged[: rng.integers(len(damaged) + 1)] if rng.random() < 0.15 else damaged)
