"""Lists what the bundle holds with its licences, and stops the build at one that is unknown or the GPL."""

import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Iterable
from dataclasses import dataclass
from importlib.metadata import Distribution, distribution, distributions
from pathlib import Path, PurePath

from scripts.bundle.contents import PACKAGE, ROOT, Entry, is_from_a_package


@dataclass(frozen=True)
class Part:
    name: str
    licence: str
    texts: tuple[Path, ...] = ()


_TEXTS = ROOT / "resources" / "licences"
_LGPL_3 = (_TEXTS / "LGPL-3.0.txt", _TEXTS / "GPL-3.0.txt")  # the first is a supplement to the second
_GCC_RUNTIME = "GPL-3.0 WITH GCC-exception-3.1, which puts no terms on the program; libquadmath: LGPL-2.1"
_INTEL = Part(
    "Intel's oneMKL and OpenMP runtime, in PyTorch (Copyright Intel Corporation)",
    "Intel Simplified Software License",
    (_TEXTS / "Intel-MKL.txt",),
)
_LINKS_MKL = re.compile(r"(lib)?torch_cpu\.(so|dll)")  # statically, on x86
# What comes inside a package that does not list it, or from the system, by the name of a file that holds it.
_LIBRARIES = {
    r"(lib)?Qt6?Core": Part("Qt 6 (source: download.qt.io)", "LGPL-3.0", _LGPL_3),
    r"libicu": Part("ICU", "Unicode", (_TEXTS / "ICU.txt",)),
    r"libsndfile": Part(
        "libsndfile, with mpg123, LAME, FLAC, Ogg, Vorbis and Opus "
        "(source: github.com/bastibe/libsndfile-binaries)",
        "LGPL-2.1-or-later; the last four: BSD-3-Clause",
        (_TEXTS / "Xiph.txt",),
    ),
    r"libportaudio": Part("PortAudio", "MIT", (_TEXTS / "PortAudio.txt",)),
    r"materialdesignicons": Part("Material Design Icons", "Apache-2.0", (_TEXTS / "Apache-2.0.txt",)),
    r"lib(scipy_)?openblas": Part("OpenBLAS, with LAPACK", "BSD-3-Clause"),
    r"lib(gfortran|quadmath|gomp|gcc_s)": Part("GCC's runtime libraries", _GCC_RUNTIME),
    r"lib(crypto|ssl)": Part("OpenSSL", "Apache-2.0", (_TEXTS / "Apache-2.0.txt",)),
    r"lib(xcb-|xkbcommon|Xau|Xdmcp)": Part("XCB's extensions and xkbcommon", "MIT"),
    r"libffi": Part("libffi", "MIT"),
    r"libexpat": Part("Expat", "MIT"),
    r"libbz2": Part("bzip2", "bzip2-1.0.6"),
    r"liblzma": Part("liblzma", "0BSD"),
    r"libzstd": Part("Zstandard", "BSD-3-Clause"),
    r"libmpdec": Part("mpdecimal", "BSD-2-Clause"),
    r"libuuid": Part("libuuid", "BSD-3-Clause"),
    r"(lib)?sqlite3": Part("SQLite", "public domain"),
    r"(lib)?(mkl_|iomp)": _INTEL,
    r"(?i)vcruntime|msvcp|ucrtbase|api-ms-win": Part("Microsoft's C runtime", "redistributable"),
}
_PYTHON_ITSELF = re.compile(r"(?i)(lib)?python\d*(\.|$)")
_LICENCE_FILE = re.compile(r"(?i)licen[cs]e|copying|notice|\.spdx$")
_PREFACE = """\
SpectroEdit holds the work listed here. The folders beside this file have the licences' texts.
What is under the LGPL is in files of its own, which you may replace with your own builds.

"""


def collect(entries: Iterable[Entry], scratch: Path) -> list[Entry]:
    """Return the entries of the bundle's `licences` folder."""
    entries = [(place, source, kind) for place, source, kind in entries if source and kind != "SYMLINK"]
    sources = {Path(source) for _, source, _ in entries}
    parts = [
        Part("SpectroEdit", "MIT", (ROOT / "LICENSE", *PACKAGE.glob("*/CREDITS"))),
        Part(f"Python {platform.python_version()}", "PSF-2.0", _python_licence()),
        Part(
            "PyInstaller's bootloader",
            "GPL-2.0 WITH Bootloader-exception, which puts no terms on the program",
            _texts(distribution("pyinstaller")),
        ),
        *(_package(package) for package in distributions() if _is_bundled(package, sources)),
    ]
    texts = {part: set(part.texts) for part in parts}
    for place, source, kind in entries:
        is_foreign = kind == "BINARY" and not is_from_a_package(source)
        if part := library(PurePath(place).name, required=is_foreign) if kind != "PYMODULE" else None:
            texts.setdefault(part, set(part.texts)).update(_debian_copyright(source) if is_foreign else ())
    listing = scratch / "README.txt"
    rows = sorted((f"{part.name}\n    {part.licence}\n" for part in texts), key=str.casefold)
    listing.write_text(_PREFACE + "".join(rows), encoding="utf-8")
    return [
        ("licences/README.txt", str(listing), "DATA"),
        *(entry for part, paths in texts.items() for entry in _filed(part, paths)),
    ]


def library(name: str, *, required: bool) -> Part | None:
    if _LINKS_MKL.match(name) and platform.machine().lower() in ("x86_64", "amd64"):
        return _INTEL
    part = next((part for pattern, part in _LIBRARIES.items() if re.match(pattern, name)), None)
    if required and not (part or _PYTHON_ITSELF.match(name)):
        sys.exit(f"The licence of {name} is not known; add it to {Path(__file__).name}, or leave it out.")
    return part


def usable_licence(name: str, stated: str) -> str:
    """Return the first choice among a package's licences that is not the GPL."""
    choices = [choice for choice in stated.split(" OR ") if not re.search(r"(?<!L)GPL|GNU General", choice)]
    if not (stated and choices):
        sys.exit(f"{name} is under {stated or 'no stated licence'}, so it cannot be bundled; leave it out.")
    return choices[0]


def _is_bundled(package: Distribution, sources: set[Path]) -> bool:
    is_listed = package.name.lower().startswith(("spectroedit", "pyinstaller"))
    return not is_listed and any(Path(file.locate()) in sources for file in package.files or ())


def _package(package: Distribution) -> Part:
    metadata = package.metadata
    classes = [
        text.rpartition(" :: ")[2] for text in metadata.get_all("Classifier", []) if "License ::" in text
    ]
    stated = metadata.get("License-Expression") or " OR ".join(classes) or metadata.get("License", "")
    licence = usable_licence(package.name, stated.partition("\n")[0])
    return Part(
        f"{package.name} {package.version}", licence, _texts(package) + _LGPL_3 * ("LGPL-3" in licence)
    )


def _texts(package: Distribution) -> tuple[Path, ...]:
    files = (file for file in package.files or () if file.suffix not in (".py", ".pyc"))
    return tuple(Path(file.locate()) for file in files if _LICENCE_FILE.search(file.name))


def _python_licence() -> tuple[Path, ...]:
    places = (Path(sysconfig.get_path("stdlib")) / "LICENSE.txt", Path(sys.base_prefix) / "LICENSE.txt")
    return tuple(path for path in places if path.exists())[:1]


def _debian_copyright(source: str) -> list[Path]:
    if not shutil.which("dpkg-query"):
        return []
    command = ["dpkg-query", "--search", f"*/{Path(source).name}"]
    owners = subprocess.run(command, capture_output=True, text=True).stdout.splitlines()
    paths = (Path("/usr/share/doc") / line.partition(":")[0] / "copyright" for line in owners)
    return [path for path in paths if path.exists()]


def _filed(part: Part, paths: set[Path]) -> Iterable[Entry]:
    folder = re.split(r"[ ,']", part.name)[0]
    names = [path.name for path in paths]
    for number, path in enumerate(sorted(paths), 1):
        name = path.name if names.count(path.name) == 1 else f"{number}-{path.parent.name}-{path.name}"
        yield f"licences/{folder}/{name}", str(path), "DATA"
