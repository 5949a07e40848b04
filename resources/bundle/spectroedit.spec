# PyInstaller's recipe. Run it through `make bundle`, or `python -m scripts.bundle`.
import plistlib
import sys
from importlib.metadata import version
from pathlib import Path

from scripts.bundle import contents, licences

RESOURCES = Path(SPECPATH).parent
VERSION = version("spectroedit")

analysis = Analysis(
    [str(RESOURCES / "bundle" / "start.py")],
    pathex=[str(RESOURCES.parent)],
    hiddenimports=contents.lazy_modules(),
    datas=contents.data_files(),
    excludes=contents.UNWANTED_MODULES,
    # What is under the LGPL stays in files of its own, so that a user can replace it.
    module_collection_mode={"PySide6": "py", "shiboken6": "py", "soxr": "py"},
)
files = contents.chosen(analysis.binaries + analysis.datas, Path(workpath))
files += licences.collect([*files, *analysis.pure], Path(workpath))
modules = PYZ(analysis.pure)


def program(name, **options):
    return EXE(modules, analysis.scripts, exclude_binaries=True, name=name, upx=False, **options)


if sys.platform == "win32":
    numbers = tuple(map(int, f"{VERSION}.0.0".split(".")[:4]))
    details = Path(workpath) / "version.txt"
    details.write_text((RESOURCES / "windows" / "version.txt").read_text().format(version=VERSION, numbers=numbers))
    looks = {
        "icon": str(RESOURCES / "icons" / "spectroedit.ico"),
        "version": str(details),
        "manifest": str(RESOURCES / "windows" / "spectroedit.manifest"),
    }
    # A Windows program has a console always or never. The second is renamed to spectroedit.com.
    programs = [program("spectroedit", console=False, **looks), program("console", console=True, **looks)]
else:
    programs = [program("spectroedit", console=sys.platform != "darwin")]

folder = COLLECT(*programs, files, name="SpectroEdit", upx=False)

if sys.platform == "darwin":
    info = plistlib.loads((RESOURCES / "macos" / "Info.plist").read_bytes())
    BUNDLE(
        folder,
        name="SpectroEdit.app",
        icon=str(RESOURCES / "icons" / "spectroedit.icns"),
        bundle_identifier=info["CFBundleIdentifier"],
        version=VERSION,
        info_plist={**info, "CFBundleVersion": VERSION},
    )
