import pytest

torch = pytest.importorskip("torch", reason="DPAI needs the dpai extra")


@pytest.fixture(autouse=True)
def one_torch_thread():
    """These networks are tiny, and more threads only wait for each other on a busy machine."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)
