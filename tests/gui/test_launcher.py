import configparser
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
