"""Writes the icon at all sizes, and the Linux desktop's files, from the package's own.

python -m scripts.render_resources
"""

import struct
from pathlib import Path

from PySide6.QtCore import QBuffer, Qt
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

from spectroedit import resources
from spectroedit.gui import launcher

FOLDER = Path(__file__).parents[1] / "resources"
LINUX_FILES = {
    "spectroedit.desktop": launcher.desktop_entry("spectroedit", "spectroedit"),
    "spectroedit.xml": launcher.PROJECT_TYPE_DEFINITION,
}
SIZES = (16, 24, 32, 48, 64, 128, 256, 512, 1024)
_LARGEST_IN_ICO = 256
_ICNS_TYPES = {
    b"ic11": 32,
    b"ic12": 64,
    b"ic07": 128,
    b"ic08": 256,
    b"ic13": 256,
    b"ic09": 512,
    b"ic10": 1024,
}


def png(size: int) -> bytes:
    image, buffer = QImage(size, size, QImage.Format.Format_ARGB32), QBuffer()
    image.fill(Qt.GlobalColor.transparent)
    with QPainter(image) as painter:
        QSvgRenderer(str(resources.ICON)).render(painter)
    image.save(buffer, "PNG")
    return bytes(buffer.data().data())


def ico(pictures: dict[int, bytes]) -> bytes:
    taken = {size: picture for size, picture in pictures.items() if size <= _LARGEST_IN_ICO}
    directory, offset = struct.pack("<HHH", 0, 1, len(taken)), 6 + 16 * len(taken)
    for size, picture in taken.items():
        directory += struct.pack("<BBxxHHII", size % 256, size % 256, 1, 32, len(picture), offset)
        offset += len(picture)
    return directory + b"".join(taken.values())


def icns(pictures: dict[int, bytes]) -> bytes:
    def element(name: bytes, content: bytes) -> bytes:
        return name + struct.pack(">I", 8 + len(content)) + content

    return element(b"icns", b"".join(element(name, pictures[size]) for name, size in _ICNS_TYPES.items()))


def main() -> None:
    pictures = {size: png(size) for size in SIZES}
    for size, picture in pictures.items():
        (FOLDER / "icons" / f"spectroedit-{size}.png").write_bytes(picture)
    (FOLDER / "icons" / "spectroedit.ico").write_bytes(ico(pictures))
    (FOLDER / "icons" / "spectroedit.icns").write_bytes(icns(pictures))
    for name, text in LINUX_FILES.items():
        (FOLDER / "linux" / name).write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()
