import subprocess
import sys

import numpy as np
import pytest

import spectroedit
from spectroedit import InputError, Mark, inpaint, repair
from spectroedit.dsp.stft import Stft
from spectroedit.model.task import SPILL_SECONDS

RATE = 16_000
TIMES = np.arange(RATE) / RATE
CLEAN = 0.3 * np.sin(2 * np.pi * TIMES[:, None] * (220, 330)) + 0.1 * np.sin(
    2 * np.pi * 1_234 * TIMES[:, None]
)
CLEAN += np.random.default_rng(0).normal(0, 1e-4, CLEAN.shape)
GAP, MARK = slice(8_000, 8_080), (0.498, 0.507)


def damaged(filling=0.0):
    audio = CLEAN.copy()
    audio[GAP] = filling
    return audio


def assert_mended(repaired, clean=CLEAN):
    np.testing.assert_allclose(repaired, clean, atol=0.01)


@pytest.mark.parametrize(
    ("kind", "full_scale"), [("float64", 1), ("float32", 1), (">f4", 1), ("int16", 2**15), ("int32", 2**31)]
)
def test_a_copy_of_the_same_type_comes_back_with_only_the_damage_changed(kind, full_scale):
    audio = (damaged() * full_scale).astype(kind)
    audio.flags.writeable = False
    repaired = repair(audio, RATE, [MARK])
    assert (repaired.dtype, repaired.shape) == (audio.dtype, audio.shape)
    assert_mended(repaired / full_scale)
    away = np.abs(TIMES - np.clip(TIMES, *MARK)) > SPILL_SECONDS
    assert repaired[away].tobytes() == audio[away].tobytes()


def test_a_mono_vector_stays_a_vector():
    assert_mended(repair(damaged()[:, 0], float(RATE), [MARK]), CLEAN[:, 0])


@pytest.mark.parametrize(
    "marks",
    [[Mark(*MARK)], [list(MARK)], [(*MARK, None, None)], np.array([MARK]), iter([(*MARK, 0, np.inf)])],
)
def test_every_spelling_of_a_mark_gives_the_same_repair(marks):
    np.testing.assert_array_equal(repair(damaged(), RATE, marks), repair(damaged(), RATE, [MARK]))


def test_a_mark_on_one_channel_leaves_the_other_identical():
    repaired = repair(np.asfortranarray(damaged()), RATE, [Mark(*MARK, channels=(1,))])
    np.testing.assert_array_equal(repaired[:, 0], damaged()[:, 0])
    assert_mended(repaired[:, 1], CLEAN[:, 1])


def test_with_no_marks_the_copy_is_identical():
    repaired = repair(CLEAN, RATE, [])
    assert not np.shares_memory(repaired, CLEAN)
    np.testing.assert_array_equal(repaired, CLEAN)


@pytest.mark.parametrize("marks", [[], [MARK]])
@pytest.mark.parametrize("filling", [np.nan, -np.inf])
def test_samples_that_are_no_numbers_are_filled_marked_or_not(filling, marks):
    audio = damaged(filling)
    audio[3_000, 1] = audio[0, 0] = audio[-1, 1] = filling
    assert_mended(repair(audio, RATE, marks))


def test_a_fill_beyond_full_scale_clips_and_does_not_wrap_around():
    audio = np.clip(CLEAN[:, 0] * 2.6 * 2**15, -(2**15), 2**15 - 1).astype(np.int16)
    peak = (8_000 + int(np.argmax(CLEAN[8_000:9_000, 0]))) / RATE
    repaired = repair(audio, RATE, [(peak - 0.0005, peak + 0.0005)], treat_as="gap")
    assert not np.array_equal(repaired, audio)
    assert np.abs(repaired.astype(int) - audio).max() < 2**13


def test_the_options_reach_the_method():
    audio, mark = CLEAN.copy(), (0.4, 0.6, 2_800, 3_200)
    audio[7_000:9_000] += (0.2 * np.hanning(2_000) * np.sin(2 * np.pi * 3_000 * TIMES[:2_000]))[:, None]
    assert_mended(repair(audio, RATE, [mark], method="attenuate"))
    assert_mended(repair(audio, RATE, [mark], method="attenuate", strength=0), audio)
    with pytest.raises(TypeError, match="no option 'strenght'"):
        repair(audio, RATE, [mark], strenght=0)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((CLEAN.T, RATE, []), "transpose"),
        ((CLEAN[None], RATE, []), "shape"),
        ((CLEAN[:0], RATE, []), "shape"),
        ((CLEAN.astype(complex), RATE, []), "type"),
        (("take.wav", RATE, []), "type"),
        (([[0.0, 0.1], [0.0]], RATE, []), "frames by channels"),
        ((CLEAN, 0, []), "rate"),
        ((CLEAN, 44.1, []), "rate"),
        ((CLEAN, None, []), "rate"),
        ((CLEAN, RATE, MARK), "list of"),
        ((CLEAN, RATE, Mark(*MARK)), "give a list"),
        ((CLEAN, RATE, "marks.txt"), "give a list"),
        ((CLEAN, RATE, [(0.1, 0.2, 300)]), "list of"),
        ((CLEAN, RATE, [(0.1, np.nan)]), "must be a number"),
        ((CLEAN, RATE, [(0.2, 0.1)]), "before its start"),
        ((CLEAN, RATE, [(5, 6)]), "after the recording's end"),
        ((CLEAN * np.nan, RATE, []), "cannot be repaired"),
    ],
)
def test_bad_input_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        repair(*arguments)


@pytest.mark.parametrize("per_cell", [False, True])
def test_inpaint_restores_lost_frames_without_reading_them(per_cell):
    stft = Stft(256).forward(CLEAN[:4_000, 0])
    missing = np.zeros(stft.shape if per_cell else stft.shape[1], bool)
    missing[..., 30:35] = True
    stft[:, 30:35] = np.nan
    assert_mended(inpaint(stft, missing, length=4_000), CLEAN[:4_000, 0])


def test_the_public_names_are_few_and_load_on_first_use():
    assert all(getattr(spectroedit, name).__name__ == name for name in spectroedit.__all__)
    assert not hasattr(spectroedit, "Settings")
    code = "import sys, spectroedit; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_samples_too_large_to_compute_with_are_refused_and_a_stray_one_is_filled():
    sound = CLEAN[:, 0]
    with pytest.raises(spectroedit.InputError, match="samples exceed 1e\\+12, where full scale is 1"):
        spectroedit.repair(1e20 * sound, RATE, remove=["hum"])
    struck = sound.copy()
    struck[5_000] = 1e20
    assert spectroedit.repair(struck, RATE, [(0.3, 0.32)]) == pytest.approx(sound, abs=0.01)
