import numpy as np
import pytest
import torch
from spectroedit.reader.network import WEIGHTS, outputs_of, shipped_weights

from spectroedit.model.reading import KINDS
from spectroedit.nets.reader_inputs import Features
from tests.reader.sounds import RATE, chord, noise, voice
from training import chain, damage, examples, fitting
from training.corpus import SHARES, Corpus
from training.reader.model import Network, losses

SOUNDS = [(each / each.std()).astype(np.float32) for each in (chord(), voice())]
CORPUS = Corpus({**dict.fromkeys(SHARES, SOUNDS), "hits": [noise(0.1).astype(np.float32)]})


@pytest.fixture(scope="module")
def shard():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chain, "coded", lambda sound, *_: sound)  # one coder needs ffmpeg
        made = [examples.example(CORPUS, np.random.default_rng(seed), hard=seed > 1) for seed in range(4)]
    return {part: np.array([each[part] for each in made]) for part in examples.PARTS}


@pytest.fixture
def batch(shard, monkeypatch):
    monkeypatch.setattr(fitting, "SHARD", 4)
    return fitting.batch_of([shard], np.random.default_rng(0), 2)


@pytest.mark.parametrize("fault", [each for each in damage.CONFUSABLE if each is not damage.skips])
def test_a_simulated_fault_is_labelled_where_it_changed_the_sound(fault):
    def damaged(seed):
        take = damage.Take(chord(2) / 0.05, RATE, True, CORPUS, np.random.default_rng(seed))
        fault(take, RATE // 2)
        return take

    take = next(take for take in map(damaged, range(20)) if take.kinds.any())
    error = (take.damaged - take.clean) ** 2
    assert error[take.kinds > 0].sum() > 0.8 * error.sum() > 0


def test_the_numpy_network_is_the_twin_of_the_one_that_is_trained(batch):
    torch.manual_seed(0)
    network = Network(batch)
    features = Features(*(batch[part][0].numpy() for part in ("fine", "middle", "coarse")), None)
    weights = network.exported()
    assert np.allclose(outputs_of(features, weights), network(batch)[0].detach().numpy(), atol=1e-3)
    assert {name: each.shape for name, each in shipped_weights().items()} == {
        name: each.shape for name, each in weights.items()
    }


def test_fitting_lowers_the_loss_and_resumes_to_the_same_weights(shard, batch, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "_CHECKPOINT", 3)
    monkeypatch.setattr(fitting, "_WARM_UP", 1)
    monkeypatch.setattr(fitting, "_CROP", 32)
    *_, (_, whole, _) = fitting.fit([shard], [], 6, 0, tmp_path / "whole.pt")
    next(fitting.fit([shard], [], 6, 0, tmp_path / "cut.pt"))
    *_, (_, resumed, _) = fitting.fit([shard], [], 6, 0, tmp_path / "cut.pt")
    assert all(np.array_equal(each, resumed.exported()[name]) for name, each in whole.exported().items())
    assert losses(whole(batch), batch).sum() < losses(Network(batch)(batch), batch).sum()


def test_the_shipped_weights_are_small_and_know_every_kind():
    assert WEIGHTS.stat().st_size < 10**6
    assert len(shipped_weights()["out.bias"]) > len(KINDS)
