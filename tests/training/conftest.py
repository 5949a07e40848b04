import pytest

for module in ("torch", "onnx"):
    pytest.importorskip(module, reason="training needs the dpai and onnx extras")
