"""Where the network runs, and in what precision."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager

import torch

from spectroedit.model.errors import DeviceMemoryError, InputError, SpectroEditError

_OLDEST_MACOS = (14, 0)  # the first whose GPU has complex numbers, FFTs and bfloat16
_OUT_OF_MEMORY = ("out of memory", "alloc_failed", "can't allocate memory", "not enough memory")
_ABSENT = {
    "cuda": "PyTorch finds no CUDA GPU here; choose another device, or install a CUDA build of PyTorch.",
    "mps": "PyTorch finds no usable Apple GPU here (it needs macOS 14 or later); choose another device.",
}


def choose_device(name: str) -> torch.device:
    """Return the device of a setting; "auto" is CUDA, then MPS, then the CPU."""
    if name == "auto":
        return torch.device(next(filter(_is_present, ("cuda", "mps", "cpu"))))
    if not _is_present(name):
        raise InputError(_ABSENT[name])
    return torch.device(name)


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
