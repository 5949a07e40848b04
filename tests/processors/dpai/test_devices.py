import gc
import subprocess
import sys
import weakref
from types import SimpleNamespace

import pytest
import torch

from spectroedit.dsp.metrics import snr
from spectroedit.model.errors import DeviceMemoryError, InputError, SpectroEditError
from spectroedit.processors import dpai
from spectroedit.processors.dpai import devices
from spectroedit.processors.dpai.fit import Fit
from tests.processors.dpai.cases import LENGTH, chord, inpainted, lost, settings


class Pretended(SimpleNamespace):
    def __getattr__(self, name):
        return getattr(torch, name)


def pretend(monkeypatch, *, cuda, mps, failure=None):
    """The GPU's arithmetic is done on the CPU, or fails at its first kernel."""

    def ones(size, *, dtype, device, real=torch.ones):
        if failure:
            raise failure
        return real(size)

    monkeypatch.setattr(devices, "torch", Pretended(ones=ones))
    monkeypatch.setattr(torch.cuda, "is_bf16_supported", lambda including_emulation: False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: cuda)
    monkeypatch.setattr(torch.cuda, "get_device_name", lambda device: "Test GPU")
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: mps)
    monkeypatch.setattr(torch.backends.mps, "is_macos_or_newer", lambda major, minor: True)


@pytest.mark.parametrize(
    ("cuda", "mps", "options", "expected"),
    [
        (True, True, {}, "paper preset on Test GPU (CUDA)"),
        (False, True, {}, "paper preset on Apple GPU (MPS)"),
        (False, False, {}, "quick preset on CPU"),
        (True, True, {"device": "cpu"}, "quick preset on CPU"),
        (True, False, {"preset": "quick"}, "quick preset on Test GPU (CUDA)"),
        (False, False, {"preset": "paper"}, "paper preset on CPU"),
    ],
)
def test_the_best_device_and_its_preset_are_chosen_unless_overridden(
    monkeypatch, cuda, mps, options, expected
):
    pretend(monkeypatch, cuda=cuda, mps=mps)
    assert dpai.describe_device(settings(**{"device": "auto", **options})) == expected


@pytest.mark.parametrize(
    ("device", "words"),
    [
        ("cuda", "CUDA error: no kernel image is available for execution on the device"),
        ("cuda", "CUDA-capable device(s) is/are busy or unavailable"),
        ("mps", "Invalid buffer size"),
    ],
)
def test_a_gpu_that_does_not_work_is_passed_over_with_its_reason(monkeypatch, device, words):
    failure = RuntimeError(f"{words}\nCompile with `TORCH_USE_CUDA_DSA` to enable device-side assertions.")
    pretend(monkeypatch, cuda=device == "cuda", mps=device == "mps", failure=failure)
    reason = f"PyTorch cannot use the {device.upper()} GPU ({words})"
    assert dpai.describe_device(settings(device="auto")) == f"quick preset on CPU, as {reason}"
    on_the_cpu = inpainted(lost(device="cpu", iterations=2))
    assert (inpainted(lost(device="auto", iterations=2)) == on_the_cpu).all()
    with pytest.raises(InputError, match=r"cannot use the .* GPU.*choose the CPU"):
        inpainted(lost(device=device))


@pytest.mark.parametrize(("device", "words"), [("cuda", "no CUDA GPU"), ("mps", "no usable Apple GPU")])
def test_a_device_that_is_absent_is_refused(monkeypatch, device, words):
    pretend(monkeypatch, cuda=False, mps=False)
    with pytest.raises(InputError, match=words):
        inpainted(lost(device=device))


@pytest.mark.parametrize(
    ("device", "failure"),
    [
        ("cuda", torch.OutOfMemoryError("Tried to allocate 2.00 GiB")),
        ("cuda", RuntimeError("CUDA error: CUBLAS_STATUS_ALLOC_FAILED")),
        ("mps", RuntimeError("MPS backend out of memory (MPS allocated: 9.06 GB)")),
    ],
)
def test_a_gpu_out_of_memory_suggests_the_quick_preset(monkeypatch, device, failure):
    def fail(*arguments):
        raise failure

    pretend(monkeypatch, cuda=True, mps=True)
    monkeypatch.setattr(Fit, "__init__", fail)
    with pytest.raises(DeviceMemoryError, match=r"ran out of memory.*use the quick preset"):
        inpainted(lost(device=device))


def test_running_out_of_memory_frees_the_network_while_the_error_is_still_held(monkeypatch):
    networks = []

    def allocate_too_much(fit):
        networks.append(weakref.ref(fit.network))
        torch.empty(2**60, dtype=torch.uint8)

    monkeypatch.setattr(Fit, "step", allocate_too_much)
    with pytest.raises(SpectroEditError, match="ran out of memory") as held:
        inpainted(lost())
    gc.collect()
    assert held.type is SpectroEditError
    assert networks[0]() is None


def test_other_failures_are_not_blamed_on_memory():
    with (
        pytest.raises(RuntimeError, match="shape"),
        devices.explaining_memory_errors(torch.device("cpu"), "quick"),
    ):
        torch.ones(2).view(3)


def test_without_torch_dpai_says_how_to_install_it(monkeypatch):
    assert dpai.unavailable_reason() is None
    monkeypatch.setitem(sys.modules, "torch", None)
    assert "pip install" in dpai.unavailable_reason()
    with pytest.raises(InputError, match=r"DPAI needs PyTorch.*pip install"):
        inpainted(lost())


def test_a_bundle_without_torch_names_the_edition_that_has_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setattr(sys, "frozen", True, raising=False)
    assert (
        dpai.unavailable_reason() == "DPAI needs PyTorch; install SpectroEdit's DPAI edition, which has it."
    )


def test_a_torch_that_fails_to_load_is_reported(monkeypatch):
    monkeypatch.setitem(sys.modules, "spectroedit.processors.dpai.deep_prior", None)
    with pytest.raises(InputError, match=r"PyTorch does not load.*reinstall"):
        dpai.describe_device(settings())


def test_asking_whether_dpai_can_run_does_not_load_torch():
    code = (
        "import sys, spectroedit.processors.dpai as d; print(d.unavailable_reason(), 'torch' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["None", "False"]


@pytest.mark.gpu
@pytest.mark.parametrize(("preset", "steps"), [("quick", 100), ("paper", 300)])
@pytest.mark.parametrize("device", ["cuda", "mps"])
def test_the_fit_converges_on_a_gpu(device, preset, steps):
    try:
        devices.choose_device(device)
    except InputError:
        pytest.skip(f"needs a {device.upper()} GPU")
    estimates = list(dpai.inpaint(lost(device=device, preset=preset, iterations=steps)))
    assert estimates[-1].objective < estimates[0].objective / 2
    assert snr(chord(LENGTH), estimates[-1].signal) > 10
