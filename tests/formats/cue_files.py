"""Files with cues and broadcast data, put together byte by byte from the specifications."""

import struct

import soundfile

from tests.signals import RATE


def chunk(name, content, order="<"):
    return name + struct.pack(f"{order}I", len(content)) + content + bytes(len(content) % 2)


def append(path, chunks, order="<"):
    content = path.read_bytes()
    content += bytes(len(content) % 2) + chunks
    path.write_bytes(content[:4] + struct.pack(f"{order}I", len(content) - 8) + content[8:])
    return path


def cue_chunks(*cues):
    """Each cue is a frame, a count of frames, and a label as bytes."""
    points = labels = b""
    for number, (frame, count, label) in enumerate(cues, 1):
        points += struct.pack("<II4sIII", number, frame, b"data", 0, 0, frame)
        labels += chunk(b"labl", struct.pack("<I", number) + label + b"\0")
        labels += chunk(b"ltxt", struct.pack("<II4s8x", number, count, b"rgn ")) if count else b""
    return chunk(b"cue ", struct.pack("<I", len(cues)) + points) + chunk(b"LIST", b"adtl" + labels)


def broadcast_chunks(samples_since_midnight, frame_rate="25/1", flag="NDF"):
    speed = f"<TIMECODE_RATE>{frame_rate}</TIMECODE_RATE><TIMECODE_FLAG>{flag}</TIMECODE_FLAG>"
    bext = bytes(338) + struct.pack("<Q", samples_since_midnight) + bytes(256)
    return chunk(b"bext", bext) + chunk(b"iXML", f"<BWFXML><SPEED>{speed}</SPEED></BWFXML>".encode())


def wave_with(path, audio, chunks):
    soundfile.write(path, audio, RATE, "PCM_24")
    return append(path, chunks)
