import json
import shutil
import subprocess
import sys

import pytest

from spectroedit.model.errors import SpectroEditError
from spectroedit.nets import runner
from tests.nets import golden


def test_each_network_gives_its_golden_vector():
    wanted = json.loads(golden.STORE.read_text())
    assert set(wanted) == {path.stem for path in runner.FOLDER.glob("*.json")}
    for name, vector in golden.vectors().items():
        assert vector == pytest.approx(wanted[name], abs=0.005), name


def test_all_the_weights_take_under_ten_megabytes():
    assert 10**6 < sum(path.stat().st_size for path in runner.FOLDER.glob("*.onnx")) < 10**7


def test_a_damaged_network_is_refused_with_the_remedy(tmp_path, monkeypatch):
    shutil.copy(runner.FOLDER / "reader.json", tmp_path / "cut.json")
    (tmp_path / "cut.onnx").write_bytes((runner.FOLDER / "reader.onnx").read_bytes()[:-1])
    monkeypatch.setattr(runner, "FOLDER", tmp_path)
    with pytest.raises(SpectroEditError, match=r"cut\.onnx is missing or damaged; install SpectroEdit again"):
        runner.run_network("cut")


def test_the_window_does_not_wait_for_onnxruntime_or_scipy_and_a_repair_needs_no_torch():
    code = """
import sys, numpy, spectroedit.gui.app
assert not {"onnxruntime", "scipy.fft", "scipy.special", "scipy.linalg", "scipy.ndimage"} & set(sys.modules)
sound = numpy.random.default_rng(0).normal(0, 0.01, 16000)
spectroedit.repair(sound, 8000, [(0.9, 1.1)], treat_as="noise")
assert "onnxruntime" in sys.modules and "torch" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
