"""Files as recorders, DAWs and encoders write them."""

import numpy as np
import pytest
from scipy.io import loadmat

from spectroedit.dsp.stft import Stft
from spectroedit.formats.export import default_suffix, export
from spectroedit.formats.marks import read_marks
from spectroedit.formats.recording import open_recording
from spectroedit.model.audio import duration
from spectroedit.model.marks import Mark, marked_cells
from spectroedit.model.settings import Settings
from tests.formats import audio_files as files
from tests.rendering import repair_marks


def repair(recording, marks):
    return [
        patch
        for edit in repair_marks(recording, marks, Settings(method="janssen-tf")).edits
        for patch in edit.patches
    ]


def assert_only_the_samples_changed(source, target, changed_frames, frame_count):
    old, new = source.read_bytes(), target.read_bytes()
    if old.startswith(b"fLaC"):
        # All but STREAMINFO, padding and the seek table, which describe the old frames.
        tags = [
            [block for block in files.flac_blocks(it)[0] if block[0] not in (0, 1, 3)] for it in (old, new)
        ]
        assert tags[0] == tags[1]
    elif old.startswith((b"RIF", b"RF64", b"riff", b"FORM")) or b"lpcm" in old[:32]:
        differing = np.flatnonzero(np.frombuffer(old, np.uint8) != np.frombuffer(new, np.uint8))
        assert np.ptp(differing) < (np.ptp(changed_frames) + 1) * len(old) / frame_count


@files.needs_ffmpeg
def test_every_file_goes_through_open_repair_and_export(shared_data, tmp_path, subtests):
    sources = sorted((shared_data / "formats").iterdir())
    assert sources
    for source in sources:
        with subtests.test(source.name), open_recording(source) as recording:
            before, middle = recording.read(0, recording.frames), duration(recording) / 2
            assert recording.notices == ()
            if source.suffix.lower() == ".wav":
                np.testing.assert_array_equal(before, files.reference(source))
            elif not recording.lossy:
                decoded = np.frombuffer(files.ffmpeg("-i", source, "-map", "0:a", "-f", "f64le", "-"), "<f8")
                np.testing.assert_array_equal(before.ravel(), decoded)
            last = recording.channels - 1
            # Some of the files are silent or a few samples long, and a repair would leave them as they are.
            patches = [files.ramp(recording.frames // 2, 2, last)]
            if recording.frames > 4000:
                patches[:0] = repair(recording, [Mark(middle, middle + 0.002, channels=(last,))])
            target = tmp_path / f"out{default_suffix(recording)}"
            export(recording, patches, target)
            after, expected = files.samples_of(target), files.patched(before, *patches)
            np.testing.assert_array_equal(after[before == expected], before[before == expected])
            half_step = 2**-6 if recording.stream.coding.width == 1 else 2**-16
            np.testing.assert_allclose(after.clip(-1, 1), expected.clip(-1, 1), rtol=0, atol=2 * half_step)
            changed = np.flatnonzero((after != before).any(axis=1))
            assert_only_the_samples_changed(source, target, changed, recording.frames)


def test_the_three_mark_files_give_the_same_repair(shared_data, tmp_path):
    with open_recording(shared_data / "clean" / "sms_piano.wav") as recording:
        marks, exports = [], set()
        for name in ("audacity.txt", "table.csv", "raven.selections.txt"):
            marks.append(read_marks(shared_data / "marks" / name, recording))
            export(recording, repair(recording, marks[-1]), tmp_path / "out.wav")
            exports.add((tmp_path / "out.wav").read_bytes())
    expected = [Mark(0.5, 0.52, label="click"), Mark(1.2, 1.5, 880, 1120, label="phone beep")]
    assert marks == [[*expected, Mark(2.25, 2.3, label="dropout")]] * 3
    assert len(exports - {recording.path.read_bytes()}) == len(exports) == 1


@pytest.mark.parametrize("gap", range(1, 7))
def test_the_masks_of_the_paper_load_as_they_are(shared_data, gap):
    path, stft = shared_data / "paper" / "masks" / f"spectrogram_mask{gap}.mat", Stft(2048)
    with open_recording(shared_data / "paper" / "clips" / "example0.wav") as clip:
        marks = read_marks(path, clip)
    cells = marked_cells(marks, 0, stft.times(156, clip.rate), stft.frequencies(clip.rate))
    np.testing.assert_array_equal(cells, np.tile(loadmat(path)[f"C{gap}"].ravel()[:156] == 0, (1025, 1)))
