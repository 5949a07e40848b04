import errno
import gc
import re

import numpy as np
import pytest

from spectroedit import scratch
from spectroedit.folders import user_folder
from spectroedit.model.arrays import runs
from spectroedit.model.audio import ArrayAudio, PatchedAudio
from spectroedit.model.chain import Verdict
from spectroedit.model.errors import InputError, RepairRefusedError, SpectroEditError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors.blocks import Blocks
from spectroedit.processors.dehiss import HissProfile
from tests.processors.support import repaired
from tests.rendering import repair_marks
from tests.worn import RATE, between, hiss, hum, level_db, music, worn

CLEAN = music(30, channels=2)
SOUND = worn(CLEAN, hum, hiss)
AUDIO, WHOLE = ArrayAudio(SOUND, RATE), Mark(0, 30)
LONG = np.resize(CLEAN[between(2, 30), 0], 70 * RATE)
DEHISS = Settings(method="dehiss")


@pytest.fixture(autouse=True)
def patches_on_disk(monkeypatch):
    monkeypatch.setattr(scratch, "_IN_MEMORY_BYTES", 0)


def test_a_hum_is_removed_from_the_first_block_to_the_last_and_reported_once():
    result, notes = repaired(SOUND, [WHOLE], RATE, method="dehum")
    left = result - worn(CLEAN, hiss)
    assert max(level_db(left[between(at, at + 1)]) for at in range(30)) < level_db(hum(CLEAN)) - 12
    (note,) = notes
    assert re.fullmatch(r"hum, 50.02 Hz, −36 dBFS, [23]\d dB taken out", note)


def test_a_removal_keeps_to_its_mark_and_its_channel():
    change = SOUND - repaired(SOUND, [Mark(0.5, 20, channels=(1,))], RATE, method="dehiss")[0]
    assert not change[:, 0].any()
    assert np.flatnonzero(change[:, 1])[[0, -1]] == pytest.approx([0.5 * RATE, 20 * RATE], abs=8)
    assert level_db((SOUND - change - hum(CLEAN))[between(0.6, 1.3), 1]) < level_db(hiss(CLEAN)) - 6


@pytest.mark.parametrize("detail", [0, 1e-12])
def test_what_no_block_changed_stays_bit_identical_at_any_precision(detail):
    clipped = np.clip(SOUND[between(0, 16), 0] + detail, -0.3125, 0.3125)
    result, (note,) = repaired(clipped, [Mark(0, 16)], RATE, method="declip")
    is_sound = np.abs(clipped) < 0.3125
    assert np.array_equal(result[is_sound], clipped[is_sound])
    assert int(note.split()[1]) == pytest.approx(len(runs(~is_sound)), rel=0.1)


@pytest.mark.parametrize("sound", [CLEAN, 0 * CLEAN])
def test_a_recording_without_the_fault_is_left_alone_and_says_so(sound):
    (edit,) = repair_marks(ArrayAudio(sound, RATE), [WHOLE], Settings(method="dehum"), cores=1).edits
    assert (edit.patches, edit.verdict) == ((), Verdict.LEFT_ALONE)
    assert edit.note == "no hum found: give its frequency, or draw a box on its lines"


def test_the_result_does_not_depend_on_the_cores(request):
    alone = repaired(SOUND, [WHOLE], RATE, method="dehiss", strength=0.7)[0]
    request.getfixturevalue("helpers")
    assert np.array_equal(alone, repaired(SOUND, [WHOLE], RATE, cores=2, method="dehiss", strength=0.7)[0])
    assert not np.array_equal(alone, SOUND)


def test_stopping_keeps_the_blocks_so_far():
    (edit,) = repair_marks(AUDIO, [WHOLE], DEHISS, lambda step: step.overall > 0.3, cores=1).edits
    assert (edit.note[-14:], edit.verdict) == ("stopped at 33%", Verdict.PARTLY_REPAIRED)
    assert max(patch.stop for patch in edit.patches) == pytest.approx(10.01 * RATE, abs=2)


def test_long_patches_lie_in_a_nameless_file_that_goes_with_them(monkeypatch):
    files, make = [], scratch.scratch_file
    monkeypatch.setattr(scratch, "scratch_file", lambda: files.append(make()) or files[-1])
    (edit,) = repair_marks(AUDIO, [WHOLE], DEHISS, cores=1).edits
    assert sum(patch.nbytes for patch in edit.patches if patch.in_memory) < SOUND.nbytes / 100
    assert sum(patch.nbytes for patch in edit.patches) == pytest.approx(SOUND.nbytes / 2, rel=0.001)
    assert not list(user_folder("cache").iterdir())
    del edit
    gc.collect()
    assert [file.closed for file in files] == [True]


def test_a_full_disk_is_a_clear_error(monkeypatch):
    def full():
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(scratch, "scratch_file", full)
    with pytest.raises(SpectroEditError, match=r"cache \(No space left on device\); free some space"):
        repaired(SOUND, [WHOLE], RATE, method="dehiss")


def test_a_long_band_is_dehummed():
    whistle = 0.05 * np.sin(2 * np.pi * 3010 * np.arange(len(LONG)) / RATE)
    result, (note,) = repaired(LONG + whistle, [Mark(0, 70, 2950, 3070)], RATE)
    assert level_db(result - LONG) < level_db(whistle) - 25
    assert note.startswith("hum, 3010.00 Hz")


def test_each_fault_under_a_long_mark_is_repaired_and_reported_once():
    spots, damaged = [5 * RATE + 900, 35 * RATE - 1, 69 * RATE + 900], LONG.copy()
    damaged[spots] += 0.8
    result, (note,) = repaired(damaged, [Mark(0, 70)], RATE)
    assert np.abs(result - LONG).max() < 0.1
    assert np.count_nonzero(result != damaged) < 200
    assert note.startswith("3 clicks")


def test_a_refused_block_leaves_the_others_and_is_named(monkeypatch):
    process = HissProfile.process

    def refusing(profile, task, span):
        if span[0] > 15 * RATE:
            raise RepairRefusedError("it is hopeless; mark less.")
        return process(profile, task, span)

    monkeypatch.setattr(HissProfile, "process", refusing)
    (edit,) = repair_marks(AUDIO, [WHOLE], DEHISS, cores=1).edits
    assert edit.note.endswith("; 1 part left alone, from 20 s: it is hopeless")
    assert edit.verdict is Verdict.PARTLY_REPAIRED


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 0, 1), (0, 2)])
def test_blocks_that_disagree_or_are_missing_leave_no_seam(order):
    silence = ArrayAudio(np.zeros(30 * RATE), RATE)
    blocks = Blocks(silence, [0], (0, 30 * RATE), 10, lambda patch: patch)
    for index in order:
        blocks.add(index, np.full((1, np.diff(blocks.spans[index])[0]), index + 1.0))
    result = PatchedAudio(silence, blocks.patches()).read(0, 30 * RATE)[:, 0]
    assert result[[0, 15 * RATE, -1]].tolist() == [1, 2 * (1 in order), 3]
    assert np.abs(np.diff(result)).max() < 0.12


def test_a_long_band_is_attenuated_in_pieces():
    times = np.arange(70 * RATE) / RATE
    quiet, whistle = LONG, 0.5 * np.sin(2 * np.pi * 500 * times)
    result, notes = repaired(quiet + whistle, [Mark(0, 70, 420, 580)], RATE, method="attenuate")
    assert np.std(result - quiet) < np.std(whistle) / 5
    assert notes == ["attenuated, strength 1"]


@pytest.mark.parametrize("settings", [{"treat_as": "gap"}, {"method": "patch"}, {"method": "attenuate"}])
def test_a_long_mark_with_nothing_to_go_on_is_still_refused(settings):
    with pytest.raises(RepairRefusedError, match=r"longer than the (5|60) s"):
        repaired(LONG, [Mark(0, 70)], RATE, **settings)


@pytest.mark.parametrize("sample", [(91, 92), (2, 1), (1,), "ab", (0, np.inf)])
def test_a_noise_sample_must_lie_in_the_recording(sample):
    with pytest.raises(InputError, match="noise sample"):
        repaired(SOUND, [WHOLE], RATE, treat_as="hiss", noise_sample=sample)
