"""Builds dist/SpectroEdit, and one file to hand out: an archive, a disk image or an installer.

    python -m scripts.bundle

Run it in an environment that holds `.[bundle]` and nothing else. If torch is in it, the bundle has DPAI.
"""

import platform
import shutil
import subprocess
import sys
import tarfile
import tempfile
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from scripts.bundle.contents import ROOT

RESOURCES, DIST = ROOT / "resources", ROOT / "dist"
FOLDER = DIST / "SpectroEdit"


def linux_archive(name: str) -> Path:
    for path in (*(RESOURCES / "linux").iterdir(), RESOURCES / "icons" / "spectroedit-256.png"):
        shutil.copy(path, FOLDER / path.name.replace("-256", ""))
    (FOLDER / "licences").symlink_to("_internal/licences")

    def without_owner(member: tarfile.TarInfo) -> tarfile.TarInfo:
        member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
        return member

    path = DIST / f"{name}.tar.gz"
    with tarfile.open(path, "w:gz", compresslevel=6) as archive:
        archive.add(FOLDER, FOLDER.name, filter=without_owner)
    return path


def disk_image(name: str) -> Path:
    path = DIST / f"{name}.dmg"
    with tempfile.TemporaryDirectory() as content:
        subprocess.run(["ditto", DIST / "SpectroEdit.app", Path(content) / "SpectroEdit.app"], check=True)
        (Path(content) / "Applications").symlink_to("/Applications")
        options = ("-volname", "SpectroEdit", "-format", "UDZO", "-ov", "-srcfolder", content)
        subprocess.run(["hdiutil", "create", *options, path], check=True)
    return path


def windows_installer(name: str) -> Path:
    # A terminal tries .com before .exe, so `spectroedit` there is the one with a console.
    (FOLDER / "console.exe").rename(FOLDER / "spectroedit.com")
    compiler = shutil.which("iscc") or shutil.which(r"C:\Program Files (x86)\Inno Setup 6\ISCC.exe")
    if compiler is None:
        print("Inno Setup is not installed, so this makes a zip file and no installer.")
        return Path(shutil.make_archive(str(DIST / name), "zip", DIST, FOLDER.name))
    options = (f"/DVersion={version('spectroedit')}", f"/DFolder={FOLDER}", f"/O{DIST}", f"/F{name}")
    subprocess.run([compiler, "/Q", *options, RESOURCES / "windows" / "installer.iss"], check=True)
    return DIST / f"{name}.exe"


def main() -> None:
    edition = "SpectroEdit-DPAI" if find_spec("torch") else "SpectroEdit"
    recipe = RESOURCES / "bundle" / "spectroedit.spec"
    options = ("--noconfirm", "--log-level=WARN", f"--distpath={DIST}", f"--workpath=build/{edition}")
    if status := subprocess.run([sys.executable, "-m", "PyInstaller", *options, recipe], cwd=ROOT).returncode:
        sys.exit(status)
    systems = {"darwin": ("macos", disk_image), "win32": ("windows", windows_installer)}
    system, pack = systems.get(sys.platform, ("linux", linux_archive))
    packed = pack(f"{edition}-{version('spectroedit')}-{system}-{platform.machine().lower()}")
    print(f"Built {FOLDER} and {packed}")


if __name__ == "__main__":
    main()
