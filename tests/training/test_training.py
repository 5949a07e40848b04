import json

import numpy as np
import onnxruntime
import pytest
import torch

from tests.reader.sounds import RATE, chord, noise, voice
from training import chain, fitting, replay
from training.corpus import Corpus, _is_held_out
from training.denoiser.examples import batches as denoiser_batches
from training.export import export
from training.masking import MaskingNetwork
from training.performances import MUSIC, SPEECH
from training.reader import damage, examples
from training.reader.model import Reader
from training.separator import examples as mixtures

SOUNDS = [(each / each.std()).astype(np.float32) for each in (chord(), voice())]
BURSTS = [(noise(0.3) / noise(0.3).std()).astype(np.float32)]
CORPUS = Corpus(
    dict.fromkeys([*examples.SHARES, *MUSIC, *SPEECH], SOUNDS)
    | dict.fromkeys(["hits", "intruders", "noises", "rooms"], BURSTS)
)


@pytest.fixture(scope="module", autouse=True)
def without_coders():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chain, "coded", lambda sound, *_: sound)  # one coder needs ffmpeg
        yield


@pytest.fixture(scope="module")
def batch():
    made = [examples.example(CORPUS, np.random.default_rng(seed), hard=seed > 1) for seed in range(4)]
    shard = {part: np.array([each[part] for each in made]) for part in examples.PARTS}
    return examples.batch_of([shard], np.random.default_rng(0), 2)


@pytest.fixture(scope="module")
def mixture():
    return next(mixtures.batches(CORPUS, np.random.default_rng(0), 1))


@pytest.mark.parametrize("fault", [each for each in damage.CONFUSABLE if each is not damage.skips])
def test_a_simulated_fault_is_labelled_where_it_changed_the_sound(fault):
    def damaged(seed):
        take = damage.Take(chord(2) / 0.05, RATE, True, CORPUS, np.random.default_rng(seed))
        fault(take, RATE // 2)
        return take

    take = next(take for take in map(damaged, range(20)) if take.kinds.any())
    error = (take.damaged - take.clean) ** 2
    assert error[take.kinds > 0].sum() > 0.8 * error.sum() > 0


def test_a_mixture_differs_from_its_programme_only_where_it_is_said_to_hold_an_intruder(mixture):
    error = (mixture["mixed"] - 2 * mixture["cross"] + mixture["clean"]).sum(axis=2)
    shares = (error * mixture["during"]).sum(axis=1) / mixture["mixed"].sum(axis=(1, 2))
    assert (shares > 0.01).tolist() == (mixture["present"] > 0).tolist()


def test_takes_of_one_source_fall_on_one_side_of_the_split():
    sides = [{_is_held_out(f"dog-{number}-{take}") for take in "ABC"} for number in range(80)]
    assert {len(each) for each in sides} == {1}
    assert 4 < sides.count({True}) < 20


@pytest.mark.parametrize("name", ["reader", "separator"])
def test_an_exported_network_gives_what_torch_gives_at_another_length(name, batch, mixture, tmp_path):
    torch.manual_seed(0)
    tensors = fitting.tensors(batch if name == "reader" else mixture)
    network = Reader(tensors) if name == "reader" else MaskingNetwork(tensors["inputs"].shape[-1], 32)
    inputs = [tensors[each][:1] for each in network.input_names]
    export(
        network, tuple(torch.cat([each, each], dim=1) for each in inputs), tmp_path / "n.onnx", {"rate": RATE}
    )
    given = {each: values.numpy() for each, values in zip(network.input_names, inputs, strict=True)}
    outputs = onnxruntime.InferenceSession(tmp_path / "n.onnx").run(None, given)
    wanted = network(*inputs)
    assert np.allclose(outputs[0], (wanted if name == "reader" else wanted[0]).detach().numpy(), atol=0.03)
    assert json.loads((tmp_path / "n.json").read_text())["rate"] == RATE


def test_fitting_lowers_the_loss_and_resumes_to_the_same_weights(batch, tmp_path, monkeypatch):
    monkeypatch.setattr(fitting, "ROUND", 3)
    monkeypatch.setattr(fitting, "_WARM_UP", 1)

    def fresh():
        torch.manual_seed(0)
        return Reader(fitting.tensors(batch))

    def rounds(network, name):
        return fitting.fit(network, lambda steps: [batch] * len(steps), 2, tmp_path / name, peak=0.3)

    whole, resumed = fresh(), fresh()
    assert [done for done, _ in rounds(whole, "whole.pt")] == [1, 2]
    next(rounds(fresh(), "cut.pt"))
    assert [done for done, _ in rounds(resumed, "cut.pt")] == [2]
    assert all(map(torch.equal, whole.parameters(), resumed.parameters()))
    assert fitting.mean_losses(whole, [batch]).sum() < fitting.mean_losses(fresh(), [batch]).sum()


def test_a_background_is_in_the_mixture_only_where_it_is_said_to_be():
    for each in denoiser_batches(CORPUS, np.random.default_rng(0), 2):
        error = (each["mixed"] - 2 * each["cross"] + each["clean"]).sum(axis=(1, 2))
        assert np.isfinite(each["inputs"]).all()
        assert (error / each["mixed"].sum(axis=(1, 2)) > 1e-5).tolist() == (each["present"] > 0).tolist()


def test_an_echoed_step_gets_the_same_examples_after_resuming(monkeypatch):
    monkeypatch.setattr(replay, "LOT", 3)
    monkeypatch.setattr(replay, "_KEPT_LOTS", 2)

    def mix(lot):
        for number, frames in enumerate((8, 16, 8), 3 * lot):
            yield {"inputs": np.full((2, frames, 4), number), "present": np.full(2, number)}

    whole, resumed = (list(replay.echoed(mix, range(first, 70), 0, torch.device("cpu"))) for first in (0, 50))
    for one, other in zip(whole[50:], resumed, strict=True):
        assert torch.equal(one["inputs"], other["inputs"])
        assert one["inputs"][:, -1, 0].tolist() == one["present"].tolist()
    assert set(torch.cat([each["present"] for each in whole[48:64]]).tolist()) == set(range(6, 12))
