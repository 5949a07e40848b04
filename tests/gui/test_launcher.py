import configparser
import shutil
import sys
from pathlib import Path

import pytest

from spectroedit.gui import launcher


@pytest.mark.skipif(not launcher.IS_SUPPORTED, reason="desktop entries are Linux's")
def test_the_launcher_starts_this_installation_with_its_icon(launch, tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/my 100% $afe/python")
    launch().window.commands["launcher"].trigger()
    entry = configparser.RawConfigParser()
    entry.read(tmp_path / "applications" / "spectroedit.desktop")
    assert entry["Desktop Entry"]["Exec"] == r'"/my 100%% \\$afe/python" -m spectroedit %f'
    assert Path(entry["Desktop Entry"]["Icon"]).is_file()


@pytest.mark.skipif(not shutil.which("update-mime-database"), reason="needs shared-mime-info")
def test_a_bundle_is_started_directly_and_opens_projects(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    monkeypatch.setattr(sys, "executable", "/opt/SpectroEdit/spectroedit")
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    entry = configparser.RawConfigParser()
    entry.read(launcher.install_launcher())
    assert entry["Desktop Entry"]["Exec"] == '"/opt/SpectroEdit/spectroedit" %f'
    kind, pattern = (tmp_path / "mime" / "globs").read_text().split()[-1].split(":")
    assert pattern == "*.spectroedit"
    assert kind in entry["Desktop Entry"]["MimeType"].split(";")
