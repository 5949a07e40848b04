"""The bundle's recipe and resources. `make check-bundle` tests a bundle itself."""

import pkgutil
import plistlib
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

import spectroedit
from scripts import render_resources
from scripts.bundle import contents, licences
from spectroedit.formats.project import PROJECT_SUFFIX
from spectroedit.formats.recording import AUDIO_SUFFIXES

RESOURCES = contents.ROOT / "resources"


def test_every_module_and_data_file_of_the_package_is_taken():
    modules = {module.name for module in pkgutil.walk_packages(spectroedit.__path__, "spectroedit.")}
    assert modules <= set(contents.lazy_modules())
    files = {Path(folder, Path(path).name).as_posix() for path, folder in contents.data_files()}
    assert {
        "spectroedit/nets/reader.onnx",
        "spectroedit/nets/scorer.json",
        "spectroedit/nets/CREDITS",
        "spectroedit/resources/demo-music.flac",
    } <= files
    assert len([name for name in files if name.endswith(".ttf")]) == 1


@pytest.mark.parametrize(
    ("system", "wanted", "unwanted"),
    [
        (
            "win32",
            [
                "PySide6/Qt6Gui.dll",
                "PySide6/QtGui.pyd",
                "PySide6/plugins/platforms/qwindows.dll",
                "libportaudio64bit.dll",
            ],
            ["PySide6/Qt6VirtualKeyboard.dll", "PySide6/opengl32sw.dll", "libportaudio64bit-asio.dll"],
        ),
        (
            "darwin",
            [
                "PySide6/Qt/lib/QtGui.framework/Versions/A/QtGui",
                "QtGui",
                "PySide6/Qt/plugins/platforms/libqcocoa.dylib",
            ],
            [
                "PySide6/Qt/lib/QtQuick.framework/Resources",
                "QtQuick",
                "PySide6/Qt/plugins/imageformats/libqpdf.dylib",
            ],
        ),
    ],
)
def test_only_the_parts_of_qt_that_are_named_are_taken(monkeypatch, tmp_path, system, wanted, unwanted):
    monkeypatch.setattr("sys.platform", system)
    entries = [(place, place, "BINARY") for place in wanted + unwanted]
    assert [place for place, _, _ in contents.chosen(entries, tmp_path)] == wanted


def test_the_gpl_or_an_unknown_licence_stops_the_build():
    assert licences.usable_licence("Qt", "GPL-3.0-only OR LGPL-3.0-only") == "LGPL-3.0-only"
    for stated in ("GPL-2.0-or-later", "AGPL-3.0", "GNU General Public License v3", ""):
        with pytest.raises(SystemExit, match="cannot be bundled"):
            licences.usable_licence("mutagen", stated)
    with pytest.raises(SystemExit, match=r"libreadline\.so\.8 is not known"):
        licences.library("libreadline.so.8", required=True)


def test_the_linux_files_are_those_that_the_launcher_writes():
    stored = {path.name: path.read_text(encoding="utf-8") for path in (RESOURCES / "linux").iterdir()}
    assert stored == render_resources.LINUX_FILES


def test_finder_and_explorer_are_offered_only_files_that_open():
    info = plistlib.loads((RESOURCES / "macos" / "Info.plist").read_bytes())
    (project,) = info["UTExportedTypeDeclarations"]
    on_macos = [
        name for kind in info["CFBundleDocumentTypes"] for name in kind.get("CFBundleTypeExtensions", ())
    ]
    on_macos += project["UTTypeTagSpecification"]["public.filename-extension"]
    on_windows = re.findall(r"Classes\\\.(\w+)", (RESOURCES / "windows" / "installer.iss").read_text())
    for names in (on_macos, on_windows):
        assert {f".{name}" for name in names} - set(AUDIO_SUFFIXES) == {PROJECT_SUFFIX}


@pytest.mark.parametrize("library", ["torch_cpu.dll", "libiomp5md.dll", "libtorch_cpu.so"])
def test_the_notices_of_intel_and_of_the_weights_are_in_the_bundle(monkeypatch, tmp_path, library):
    monkeypatch.setattr("platform.machine", lambda: "AMD64")
    monkeypatch.setattr(licences, "distribution", lambda _: SimpleNamespace(files=()))
    monkeypatch.setattr(licences, "distributions", tuple)
    entries = licences.collect([(f"torch/lib/{library}", pytest.__file__, "BINARY")], tmp_path)
    texts = "".join(Path(source).read_text(encoding="utf-8") for _, source, _ in entries)
    assert "Redistributions must reproduce" in texts
    assert (contents.PACKAGE / "nets" / "CREDITS").read_text(encoding="utf-8") in texts
