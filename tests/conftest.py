import os
from pathlib import Path

import pytest

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # torch's threads spin, and crawl when the cores are busy


@pytest.fixture(scope="session")
def shared_data():
    """The folder of third-party recordings, which are not ours to ship."""
    folder = os.environ.get("SPECTROEDIT_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set SPECTROEDIT_DATA to the folder of reference recordings (docs/figures.md)")
    return Path(folder)


@pytest.fixture(autouse=True)
def private_user_folders(tmp_path_factory, monkeypatch):
    """Keep settings, caches and autosaves away from the real user's."""
    monkeypatch.setenv("SPECTROEDIT_HOME", str(tmp_path_factory.mktemp("home")))
