"""Each system's folders, from platformdirs' own class for it. They are also where earlier releases look."""

import sys

import platformdirs
import pytest
from platformdirs import macos, unix, windows

from spectroedit.folders import user_folder

SUPPORT, LOCAL = "Library/Application Support/spectroedit", "AppData/Local/spectroedit"


@pytest.mark.skipif(sys.platform == "win32", reason="the other systems' classes need os.getuid")
@pytest.mark.parametrize(
    ("system", "expected"),
    [
        (
            unix.Unix,
            [
                ".config/spectroedit",
                ".local/state/spectroedit",
                ".cache/spectroedit",
                ".local/state/spectroedit/log",
            ],
        ),
        (macos.MacOS, [SUPPORT, SUPPORT, "Library/Caches/spectroedit", "Library/Logs/spectroedit"]),
        (windows.Windows, [LOCAL, LOCAL, f"{LOCAL}/Cache", f"{LOCAL}/Logs"]),
    ],
)
def test_settings_autosaves_caches_and_logs_go_where_the_system_expects(
    monkeypatch, tmp_path, system, expected
):
    for name in ("SPECTROEDIT_HOME", "XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setattr(windows, "get_win_folder", {"CSIDL_LOCAL_APPDATA": f"{tmp_path}/AppData/Local"}.get)
    monkeypatch.setattr(platformdirs, "PlatformDirs", system)
    folders = [user_folder(kind) for kind in ("config", "state", "cache", "log")]
    assert folders == [tmp_path / folder for folder in expected]
