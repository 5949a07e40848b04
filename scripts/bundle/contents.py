"""What goes into the bundle, where PyInstaller cannot tell by itself."""

import re
import subprocess
import sys
import sysconfig
from importlib.metadata import distribution
from pathlib import Path, PurePath

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "spectroedit"

Entry = tuple[str, str | None, str]  # PyInstaller's: the place in the bundle, the source, and the kind

UNWANTED_MODULES = [
    *("readline", "dbm", "_dbm", "_gdbm"),  # they link libraries that are under the GPL
    *("curses", "_curses", "_curses_panel", "tkinter", "_tkinter"),
    *("PySide6.QtNetwork", "PySide6.QtUiTools", "PySide6.QtTest", "pyqtgraph.opengl", "pyqtgraph.examples"),
    *("PyInstaller", "pip", "pkg_resources", "setuptools"),
]
# Qt's wheel also holds modules that are under the GPL alone, so only what is named here is taken.
_QT_LIBRARY = re.compile(r"(?:^|/)(?:lib)?Qt6?([A-Z]\w+)\.(?:so|dll|framework|abi3|pyd)|(?:^|/)Qt([A-Z]\w+)$")
_QT_LIBRARIES = {
    *("Core", "Gui", "Widgets", "Svg", "OpenGL", "OpenGLWidgets"),
    *("DBus", "XcbQpa", "WaylandClient"),
}
_QT_PLUGIN = re.compile(r"PySide6/(?:Qt/)?plugins/[^/]+/(?:lib)?([^/.]+)")
_QT_PLUGINS = {
    *("qxcb", "qwayland", "qwayland-generic", "qwindows", "qcocoa", "qoffscreen", "qsvg", "qsvgicon"),
    *("xdg-shell", "adwaita", "bradient", "qxdgdesktopportal"),
    *("composeplatforminputcontextplugin", "ibusplatforminputcontextplugin"),
}
_UNUSED = re.compile(
    r"PySide6/(Qt/)?translations/|opengl32sw\.dll|pyside6qml|libportaudio\w*-asio\.dll|\.dist-info/direct_url"
)

# A Linux desktop has its own of these, which have to match its drivers, its sound server and its fonts.
_OF_THE_DESKTOP = re.compile(
    r"ld-linux|lib(c|m|mvec|dl|rt|pthread|util|stdc\+\+|gcc_s|z|zstd|EGL|GL|X11|X11-xcb|xcb|wayland-\w+"
    r"|fontconfig|freetype|glib-2\.0|gthread-2\.0|dbus-1|asound|jack|cuda)\.so"
)


def lazy_modules() -> list[str]:
    """Processors and helpers are imported by name, so every module of the package is taken."""
    paths = (path.relative_to(ROOT).with_suffix("") for path in PACKAGE.rglob("*.py"))
    ours = [".".join(path.parts).removesuffix(".__init__") for path in paths]
    source = "".join(path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py"))
    return sorted({*ours, *re.findall(r"\b(scipy\.[a-z]+)\.", source)})  # SciPy loads those on first use


def data_files() -> list[tuple[str, str]]:
    """Return each file with its folder in the bundle."""
    ours = (path for path in PACKAGE.rglob("*") if path.is_file() and path.suffix not in (".py", ".pyc"))
    files = [(str(path), str(path.parent.relative_to(ROOT))) for path in ours]
    # Only the package's place and one of its fonts are used, and our own metadata holds the version.
    wanted = {
        "qtawesome": r"qtawesome/(__init__\.py$|fonts/materialdesignicons6)",
        "spectroedit": r".*/METADATA",
    }
    for name, pattern in wanted.items():
        found = [file for file in distribution(name).files or () if re.match(pattern, file.as_posix())]
        files += [(str(file.locate()), str(file.parent)) for file in found]
    return files


def chosen(entries: list[Entry], scratch: Path) -> list[Entry]:
    """Return those of PyInstaller's files that the program needs."""
    kept = [entry for entry in entries if _is_wanted(PurePath(entry[0]).as_posix())]
    if sys.platform == "linux":
        kept = _with_needed_libraries_only(kept)
        kept.append(_jack_stand_in(kept, scratch))
    places = {PurePath(place).name for place, _, kind in kept if kind != "SYMLINK"}
    is_dangling = {entry for entry in kept if entry[2] == "SYMLINK" and _is_dangling(entry, places)}
    return [entry for entry in kept if entry not in is_dangling]


def _is_dangling(link: Entry, names: set[str]) -> bool:
    return ".framework" not in link[0] and PurePath(link[1] or "").name not in names


def _is_wanted(place: str) -> bool:
    if plugin := _QT_PLUGIN.match(place):
        return plugin[1] in _QT_PLUGINS
    if library := _QT_LIBRARY.search(place):
        return (library[1] or library[2]) in _QT_LIBRARIES
    return not _UNUSED.search(place)


def is_from_a_package(source: str) -> bool:
    return any(Path(source).is_relative_to(sysconfig.get_path(kind)) for kind in ("purelib", "platlib"))


def _with_needed_libraries_only(entries: list[Entry]) -> list[Entry]:
    """Of the system's libraries, keep those that something in the bundle links and a desktop may lack."""
    systems = {
        place: source
        for place, source, kind in entries
        if kind == "BINARY" and source and not is_from_a_package(source)
    }
    if "libportaudio.so.2" not in systems:
        sys.exit("PortAudio is missing; install it (Debian and Ubuntu: libportaudio2).")
    needed = {place for place in systems if place.startswith(("libpython", "libportaudio"))}
    linked = [
        source
        for place, source, kind in entries
        if source and kind in ("BINARY", "EXTENSION") and (place not in systems or place in needed)
    ]
    present = {PurePath(place).name for place, _, _ in entries}
    while linked:
        names = {name for name in _links(linked) if not _OF_THE_DESKTOP.match(name)} - needed
        if absent := names - present:
            sys.exit(f"The bundle would lack {', '.join(sorted(absent))}; run `make libraries`.")
        needed |= names
        linked = [systems[name] for name in names if name in systems]
    return [entry for entry in entries if entry[0] in needed or entry[0] not in systems]


def _links(binaries: list[str]) -> list[str]:
    return re.findall(r"^ +NEEDED +(\S+)", _output("objdump", "--private-headers", *binaries), re.MULTILINE)


def _jack_stand_in(entries: list[Entry], scratch: Path) -> Entry:
    """Return a library that lets PortAudio load where there is no JACK, by saying that no server answers.

    Distributions link the two. The real one must match its server, and brings Berkeley DB's copyleft with it.
    """
    portaudio = next(source for place, source, _ in entries if source and place == "libportaudio.so.2")
    names = re.findall(r"\bjack_\w+", _output("nm", "--dynamic", "--undefined-only", portaudio))
    code, library = scratch / "without_jack.c", scratch / "libjack.so.0"
    code.write_text("".join(f"long {name}(void) {{ return 0; }}\n" for name in names))
    _output("cc", "-shared", "-fPIC", "-Wl,-soname,libjack.so.0", "-o", str(library), str(code))
    return "without-jack/libjack.so.0", str(library), "DATA"


def _output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
