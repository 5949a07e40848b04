from dataclasses import replace

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

from spectroedit.processors.dpai import devices
from spectroedit.processors.dpai import fit as fit_module
from spectroedit.processors.dpai.fit import Fit
from spectroedit.processors.dpai.presets import PAPER, QUICK
from tests.processors.dpai.cases import STFT, tile_for

CPU = torch.device("cpu")


def test_the_paper_preset_has_the_authors_parameter_count_and_takes_real_steps():
    fit = Fit(tile_for(replace(PAPER, context=7)), PAPER, CPU, seed=0)
    before = {name: value.detach().clone() for name, value in fit.network.named_parameters()}
    assert sum(value.numel() for value in before.values()) == 6_666_452
    losses = []
    for _ in range(4):
        fit.step()
        losses.append(fit.result()[1])
    assert losses[-1] < losses[0]
    weights = {name: value for name, value in fit.network.named_parameters() if name.endswith("weight")}
    assert [name for name, value in weights.items() if torch.equal(value, before[name])] == []


class DeviceLog(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.devices = set()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        tensors = [leaf for leaf in tree_leaves((args, kwargs, result)) if isinstance(leaf, torch.Tensor)]
        # Scalars are left out: unfused Adam, which only `meta` gets, counts its steps on the CPU.
        self.devices.update(tensor.device.type for tensor in tensors if tensor.ndim)
        return result


@pytest.mark.parametrize("preset", [QUICK, replace(PAPER, width=12, levels=2)], ids=["quick", "paper"])
def test_a_step_on_another_device_touches_no_cpu_tensor_and_reads_no_value(preset):
    """A `meta` tensor has no values, so anything that would wait for a GPU raises."""
    tile = tile_for(preset)
    tile = replace(tile, heard=np.ones((tile.reliable.shape[1], STFT.size), bool))
    fit = Fit(tile, preset, torch.device("meta"), seed=0)
    with DeviceLog() as log:
        fit.step()
    assert log.devices == {"meta"}
    assert {value.grad.device.type for value in fit.network.parameters()} == {"meta"}


class AppleBatchNorm(TorchDispatchMode):
    """As on MPS, the gradients are wrong unless the input is contiguous; see `devices.arrange`."""

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        if function is torch.ops.aten.native_batch_norm_backward.default and not args[1].is_contiguous():
            return tuple(gradient * np.nan for gradient in result)
        return result


@pytest.mark.parametrize(
    "preset", [QUICK, replace(PAPER, width=12, levels=2, context=7)], ids=["quick", "paper"]
)
def test_the_arrangement_for_apples_gpu_avoids_its_faulty_batch_norm(preset, monkeypatch):
    def second_loss():
        fit = Fit(tile_for(preset), preset, CPU, seed=0)
        fit.step()
        fit.step()
        return fit.result()[1]

    expected = second_loss()
    with AppleBatchNorm():
        assert np.isnan(second_loss())
        monkeypatch.setattr(
            fit_module, "arrange", lambda network, _: devices.arrange(network, torch.device("mps"))
        )
        assert second_loss() == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("half", [torch.bfloat16, torch.float16])
def test_mixed_precision_halves_the_convolutions_but_not_the_output_and_still_learns(half, monkeypatch):
    monkeypatch.setattr(fit_module, "half_precision", lambda device: half)
    fit, types, losses = Fit(tile_for(QUICK), QUICK, CPU, seed=0), {}, []
    for layer in (fit.network.levels, fit.network.exit):
        layer.register_forward_hook(lambda layer, inputs, output: types.update({layer: output.dtype}))
    for _ in range(12):
        fit.step()
        losses.append(fit.result()[1])
    assert list(types.values()) == [half, torch.float32]
    assert losses[-1] < losses[0] / 2


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA GPU")
@pytest.mark.filterwarnings("ignore:Synchronization debug mode")
@pytest.mark.parametrize("preset", [QUICK, PAPER], ids=["quick", "paper"])
def test_a_step_on_cuda_does_not_wait_for_the_gpu(preset):
    fit = Fit(tile_for(preset), preset, torch.device("cuda"), seed=0)
    fit.step()
    torch.cuda.set_sync_debug_mode("error")
    try:
        fit.step()
    finally:
        torch.cuda.set_sync_debug_mode("default")
    assert np.isfinite(fit.result()[1])


def test_a_resumed_fit_goes_on_as_if_it_had_not_paused(tmp_path):
    steady, resumed = (Fit(tile_for(QUICK), QUICK, CPU, seed=0) for _ in range(2))
    steady.step()
    torch.save(steady.state(), tmp_path / "fit.pt")
    resumed.resume(torch.load(tmp_path / "fit.pt"))
    for fit in (steady, resumed):
        fit.step()
    assert resumed.steps == 2
    assert np.array_equal(resumed.result()[0], steady.result()[0])


class OperationLog(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.names, self.last = set(), None

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        if any(isinstance(leaf, torch.Tensor) and leaf.is_complex() for leaf in tree_leaves(args)):
            self.names.add(function.overloadpacket.__name__.rstrip("_"))
        self.last = (
            function.overloadpacket.__name__
            if "conv" in str(function) or "mm" in str(function)
            else self.last
        )
        return function(*args, **(kwargs or {}))


@pytest.mark.parametrize(
    "preset", [QUICK, replace(PAPER, width=12, levels=2, context=7)], ids=["quick", "paper"]
)
def test_nothing_needs_a_kernel_that_cuda_compiles_at_run_time(preset):
    """Those for complex numbers in aten/src/ATen/native/cuda need NVRTC, which a bundle may lack."""
    compiled = {
        "abs",
        "angle",
        "sgn",
        "neg",
        "exp",
        "log",
        "sqrt",
        "rsqrt",
        "pow",
        "lerp",
        "addcmul",
        "addcdiv",
    }
    with OperationLog() as log:
        devices._try_out(CPU)
        Fit(tile_for(preset), preset, CPU, seed=0).step()
    assert "mul" in log.names
    assert not log.names & compiled


def test_the_last_layer_is_a_product_of_matrices_which_cudnn_does_not_round():
    layer = Fit(tile_for(QUICK), QUICK, CPU, seed=0).network.exit
    torch.nn.init.normal_(layer.weight)
    features = torch.randn(1, layer.in_channels, 4, 4)
    with OperationLog() as log:
        result = layer(features)
    assert "mm" in log.last
    assert torch.allclose(result, torch.nn.functional.conv2d(features, layer.weight, layer.bias), atol=1e-5)
