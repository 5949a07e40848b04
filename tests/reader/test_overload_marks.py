import numpy as np
import pytest
import soundfile

from spectroedit.model.audio import ArrayAudio
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.model.task import Task
from spectroedit.reader.diagnosis import diagnose


@pytest.mark.parametrize("at", [1.0, 3.0, 3.5, 4.0, 4.5, 5.0, 7.0])
def test_the_flat_tops_of_a_held_note_are_not_replaced_as_a_splice(shared_data, at):
    sound, rate = soundfile.read(shared_data / "clean" / "sms_sax-phrase.wav")
    part = sound[round(at * rate) : round((at + 0.04) * rate)]
    level = 0.6 * np.abs(part).max()
    np.clip(part, -level, level, out=part)
    task = Task(ArrayAudio(sound, rate), Mark(at - 0.008, at + 0.048), Settings())
    assert [each.kind for each in diagnose(task, insist=False).findings] == ["clipping"]
