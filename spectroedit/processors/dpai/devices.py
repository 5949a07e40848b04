"""Where the network runs, and in what precision."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import torch
from torch import nn
from torch.nn import functional

from spectroedit.model.errors import DeviceMemoryError, InputError, SpectroEditError

_OLDEST_MACOS = (14, 0)  # the first whose GPU has complex numbers, FFTs and bfloat16
_OUT_OF_MEMORY = ("out of memory", "alloc_failed", "can't allocate memory", "not enough memory")
_ABSENT = {
    "cuda": "PyTorch finds no CUDA GPU here; choose another device, or install a CUDA build of PyTorch.",
    "mps": "PyTorch finds no usable Apple GPU here (it needs macOS 14 or later); choose another device.",
}


def choose_device(name: str) -> tuple[torch.device, str | None]:
    """Return a setting's device, and why a GPU was passed over. "auto" is CUDA, then MPS, then the CPU."""
    if not _is_present(name):
        raise InputError(_ABSENT[name])
    device = torch.device(next(filter(_is_present, ("cuda", "mps", "cpu"))) if name == "auto" else name)
    problem = None if device.type == "cpu" else _problem_with(device)
    if problem and name != "auto":
        raise InputError(f"{problem}; choose the CPU, or install a build of PyTorch that suits the GPU.")
    return torch.device("cpu") if problem else device, problem


def _problem_with(device: torch.device) -> str | None:
    """A GPU counts as available even if it is too old or too new for this build, or its driver is broken."""
    try:
        _try_out(device)
    except Exception as failure:  # its class depends on the build, and on how far the driver got
        cause = str(failure).strip().partition("\n")[0].rstrip(".")
        return f"PyTorch cannot use the {device.type.upper()} GPU ({cause})"
    return None


def _try_out(device: torch.device) -> None:
    """Run one of each library's kernels, and wait for the result, as errors come late."""
    ones = torch.ones((1, 2, 4, 4), dtype=half_precision(device), device=device)
    spectrum = torch.fft.rfft(functional.conv2d(ones, ones, padding=1).float())
    # CUDA would compile a complex `abs` at run time, with a library that a bundle may lack.
    torch.view_as_real(spectrum).sum().item()


def _is_present(name: str) -> bool:
    if name == "cuda":
        return torch.cuda.is_available()
    if name == "mps":
        return torch.backends.mps.is_available() and torch.backends.mps.is_macos_or_newer(*_OLDEST_MACOS)
    return True


def device_title(device: torch.device) -> str:
    if device.type == "cuda":
        return f"{torch.cuda.get_device_name(device)} (CUDA)"
    return "Apple GPU (MPS)" if device.type == "mps" else "CPU"


def half_precision(device: torch.device) -> torch.dtype | None:
    """Return the type that convolutions run in, or None to keep float32."""
    if device.type == "cuda":
        return torch.bfloat16 if torch.cuda.is_bf16_supported(including_emulation=False) else torch.float16
    return torch.bfloat16 if device.type == "mps" else None


def arrange(network: nn.Module, device: torch.device) -> None:
    """Give the network the order in memory that suits the device."""
    if device.type != "mps":
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload]
        return
    # With channels last, batch norm's gradients are wrong on MPS:
    # https://github.com/pytorch/pytorch/issues/175189
    for layer in network.modules():
        if isinstance(layer, nn.BatchNorm2d | nn.Conv2d):
            layer.register_forward_pre_hook(lambda _, inputs: inputs[0].contiguous())


@contextmanager
def explaining_memory_errors(device: torch.device, preset_name: str) -> Iterator[None]:
    remedy = "use the quick preset" if preset_name == "paper" else "close other programs"
    try:
        yield
    except RuntimeError as failure:
        # Only CUDA's own allocator has a class for this; MPS, cuDNN, cuBLAS and the CPU just say so.
        says_so = any(words in str(failure).lower() for words in _OUT_OF_MEMORY)
        if not (says_so or isinstance(failure, torch.OutOfMemoryError)):
            raise
        # The traceback would keep the failed network's tensors alive while the user tries again.
        traceback.clear_frames(failure.__traceback__)
        if device.type == "cpu":
            raise SpectroEditError(f"DPAI's {preset_name} preset ran out of memory; {remedy}.") from None
        raise DeviceMemoryError(
            f"The GPU ran out of memory for DPAI's {preset_name} preset; {remedy}, or choose the CPU."
        ) from None
