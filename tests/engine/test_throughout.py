import errno
import gc
from dataclasses import replace

import numpy as np
import pytest

from spectroedit import scratch
from spectroedit.engine import throughout
from spectroedit.engine.blocks import Blocks
from spectroedit.engine.driver import repair_marks
from spectroedit.engine.solving import Solved
from spectroedit.faults import THROUGHOUT
from spectroedit.folders import user_folder
from spectroedit.model.audio import ArrayAudio, Patch, PatchedAudio
from spectroedit.model.errors import InputError, RepairRefusedError, SpectroEditError
from spectroedit.model.findings import found
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.task import Step
from tests.methods.support import repaired
from tests.remedies import OFFSET, noise, use_toys

RATE = 2000
SOUND = noise(90, RATE)
AUDIO, WHOLE = ArrayAudio(SOUND, RATE), Mark(0, 90)


@pytest.fixture
def studied(monkeypatch):
    return use_toys(monkeypatch)


@pytest.mark.parametrize("seconds", [0.003, 4, 90])
def test_a_fault_is_studied_once_and_removed_from_the_first_sample_to_the_last(studied, seconds):
    sound = noise(seconds, RATE)
    result, notes = repaired(sound, [Mark(0, seconds)], RATE, treat_as="hum")
    assert np.array_equal(result, sound - OFFSET)
    assert (studied, notes) == (["hum"], ["hum, 50.02 Hz, −41 dBFS"])


def test_a_removal_fades_out_beside_its_mark_and_keeps_to_its_channel(studied):
    change = SOUND - repaired(SOUND, [Mark(10, 70, channels=(1,))], RATE, treat_as="hum")[0]
    assert not change[:, 0].any()
    assert np.array_equal(np.flatnonzero(change[:, 1])[[0, -1]], [9.98 * RATE, 70.02 * RATE - 1])
    assert (change[10 * RATE : 70 * RATE, 1] == OFFSET).all()
    assert np.abs(np.diff(change[:, 1])).max() < OFFSET / 20


@pytest.mark.parametrize("detail", [0, 1e-12])
def test_what_no_block_changed_stays_bit_identical_at_any_precision(studied, detail):
    sound, ticks = SOUND + detail, np.arange(1, 1205) * 149
    sound[ticks, 0] = 1
    result, notes = repaired(sound, [WHOLE], RATE, treat_as="crackle")
    sound[ticks, 0] = 0
    assert np.array_equal(result, sound)
    assert notes[0].startswith("crackle, 1,20")  # a tick on a seam is counted twice


@pytest.mark.parametrize("sound", [SOUND, 0 * SOUND])
def test_a_recording_without_the_fault_is_left_alone_and_says_so(studied, sound):
    (edit,) = repair_marks(ArrayAudio(sound, RATE), [WHOLE], Settings(treat_as="crackle"), cores=1).edits
    assert (edit.patches, edit.findings, edit.note) == ((), (), "no crackle found")


def test_the_result_does_not_depend_on_the_cores(studied, request):
    alone = repaired(SOUND, [WHOLE], RATE, treat_as="hiss", strength=0.7)
    request.getfixturevalue("helpers")
    shared = repaired(SOUND, [WHOLE], RATE, cores=2, treat_as="hiss", strength=0.7)
    assert np.array_equal(alone[0], shared[0])
    assert np.allclose(alone[0], 0.65 * SOUND)


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2)])
def test_blocks_that_disagree_or_are_missing_leave_no_seam(order):
    silence = ArrayAudio(np.zeros(30 * RATE), RATE)
    blocks = Blocks(silence, [0], (0, 30 * RATE), 10, lambda patch: patch)
    for index in order:
        blocks.add(index, np.full((1, np.diff(blocks.spans[index])[0]), index + 1.0))
    result = PatchedAudio(silence, blocks.patches()).read(0, 30 * RATE)[:, 0]
    assert result[[0, 15 * RATE, -1]].tolist() == [1, 2 * (1 in order), 3]
    assert np.abs(np.diff(result)).max() < 0.12


def test_stopping_keeps_the_blocks_so_far(studied):
    (edit,) = repair_marks(
        AUDIO, [WHOLE], Settings(treat_as="hum"), lambda step: step.overall > 0.3, cores=1
    ).edits
    assert edit.note.endswith("stopped at 33%")
    assert max(patch.stop for patch in edit.patches) == 30.01 * RATE


def test_long_patches_lie_in_a_nameless_file_that_goes_with_them(studied, monkeypatch):
    files, make = [], scratch.scratch_file
    monkeypatch.setattr(scratch, "scratch_file", lambda: files.append(make()) or files[-1])
    (edit,) = repair_marks(AUDIO, [WHOLE], Settings(treat_as="hum"), cores=1).edits
    assert sum(patch.nbytes for patch in edit.patches if patch.in_memory) < SOUND.nbytes / 100
    assert sum(patch.nbytes for patch in edit.patches) == SOUND.nbytes / 2
    assert not list(user_folder("cache").iterdir())
    del edit
    gc.collect()
    assert [file.closed for file in files] == [True]


def test_a_full_disk_is_a_clear_error(studied, monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(scratch, "scratch_file", full)
    with pytest.raises(SpectroEditError, match=r"cache \(No space left on device\); free some space"):
        repaired(SOUND, [WHOLE], RATE, treat_as="hum")


def test_a_long_band_goes_to_the_remedy_for_hum(studied):
    result, notes = repaired(SOUND, [Mark(0, 90, 40, 60)], RATE)
    assert np.array_equal(result, SOUND - OFFSET)
    assert notes == ["hum, 50.02 Hz, −41 dBFS"]


def test_a_long_band_is_attenuated_in_pieces():
    times = np.arange(70 * RATE) / RATE
    quiet, whistle = SOUND[: len(times), 0], 0.5 * np.sin(2 * np.pi * 500 * times)
    result, notes = repaired(quiet + whistle, [Mark(0, 70, 420, 580)], RATE, method="attenuate")
    assert np.std(result - quiet) < np.std(whistle) / 5
    assert notes == ["attenuated, strength 1"]


def test_each_fault_under_a_long_mark_is_repaired_and_reported_once(monkeypatch):
    spots = [5 * RATE, 30 * RATE, 60 * RATE - 1, 89 * RATE]

    def solve(task):
        if task.mark.start > 50 and len(spots) < 4:
            raise RepairRefusedError("it is hopeless; mark less.")
        near = [spot for spot in spots if task.mark.start <= spot / RATE <= task.mark.end]
        findings = (replace(found("click", [(at, at + 1)], RATE, [0], 1), treatment="any") for at in near)
        yield Solved(Step(1, None, tuple(Patch(0, at, np.ones(1)) for at in near), "", tuple(findings)))

    monkeypatch.setattr(throughout, "solve", solve)
    result, notes = repaired(SOUND, [WHOLE], RATE)
    assert np.flatnonzero((result != SOUND).any(axis=1)).tolist() == spots
    assert (result[spots, 0] == 1).all()
    assert notes == ["4 clicks, 2.0 ms"]
    del spots[2:]
    assert repaired(SOUND, [WHOLE], RATE)[1] == [
        "2 clicks, 1.0 ms; 1 part left alone, from 60 s: it is hopeless"
    ]


@pytest.mark.parametrize("settings", [{"treat_as": "gap"}, {"method": "patch"}, {"method": "attenuate"}])
def test_a_long_mark_with_nothing_to_go_on_is_still_refused(settings):
    with pytest.raises(RepairRefusedError, match="longer than"):
        repaired(SOUND, [WHOLE], RATE, **settings)


@pytest.mark.parametrize("sample", [(91, 92), (2, 1), (1,), "ab", (0, np.inf)])
def test_a_noise_sample_must_lie_in_the_recording(sample):
    with pytest.raises(InputError, match="noise sample"):
        repaired(SOUND, [WHOLE], RATE, treat_as="hiss", noise_sample=sample)


def test_the_removals_have_their_order():
    assert list(THROUGHOUT) == ["clipping", "crackle", "hum", "hiss"]
