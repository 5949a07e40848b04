"""The window, played through a real PortAudio stream."""

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from spectroedit.gui.timeline.lane_heads import switches
from spectroedit.model.marks import Mark
from tests.gui.driver import propose, wait_until
from tests.playback.conftest import connect, speaker  # noqa: F401 (fixtures)
from tests.signals import BEEP, BEEP_HERTZ, CLICK, DROPOUT, RATE, span


@pytest.fixture
def hear(editor, speaker):  # noqa: F811
    """Return a function that listens until the playback ends, and returns what was played."""

    def has_ended():
        QApplication.processEvents()
        return not editor.window.transport.playing

    def hear():
        speaker.listen_until(has_ended)
        return speaker.listen_to_the_end(editor.window.transport.player)

    hear.speaker = speaker
    yield hear
    editor.window.transport.stop()
    hear()


def repair_click_and_beep(editor):
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))
    editor.draw("B", (BEEP[0], BEEP_HERTZ), (BEEP[1], BEEP_HERTZ))
    editor.repair()


def test_one_key_flips_from_b_to_a_at_the_same_position(editor, hear):
    repair_click_and_beep(editor)
    editor.press("Home", "Space")
    hear.speaker.listen(round(0.9 * RATE))
    editor.press("A")
    editor.settle()
    heard, early, late = hear(), span(0.1, 0.9), span(BEEP[0], 2.9)
    assert len(heard) == pytest.approx(3 * RATE, abs=2)
    assert heard[early] == pytest.approx(editor.audio("repaired")[early], abs=1e-6)
    assert heard[late] == pytest.approx(editor.audio("original")[late], abs=1e-6)


def test_a_click_on_the_ruler_seeks_and_a_drag_chooses_what_loops(editor, hear):
    editor.drag(editor.on_ruler(2.5))
    assert editor.window.transport_bar.clock.text().startswith(("0:02.49", "0:02.50"))
    editor.drag(editor.on_ruler(1.2), editor.on_ruler(1.0))
    stretch = editor.session.stretch
    editor.press("Ctrl+L", "Space")
    hear.speaker.listen(RATE)
    editor.press("Space")
    once = editor.audio()[span(stretch.start, stretch.end)]
    fourth_round = hear()[3 * len(once) - 1 :]  # the first sample is faded to nothing
    assert fourth_round[800:2400] == pytest.approx(once[800:2400], abs=1e-6)


def test_one_key_plays_what_was_removed_around_the_current_repair(editor, hear):
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))
    editor.repair()
    editor.press("D", "P")
    heard = hear()
    assert len(heard) < 0.02 * RATE
    assert heard.max() == pytest.approx(0.6, abs=0.01)


def test_solo_plays_only_the_marked_frequencies(editor, hear):
    editor.draw("R", (1, 800), (1.5, 1000))
    editor.press("S", "Space")
    heard = hear()[:, 0]
    power, hertz = np.abs(np.fft.rfft(heard)) ** 2, np.fft.rfftfreq(len(heard), 1 / RATE)
    assert len(heard) < 0.7 * RATE
    assert power[np.abs(hertz - 880) < 40].sum() > 0.99 * power.sum()


def test_a_proposal_is_heard_before_and_after_without_changing_anything(editor, hear):
    editor.press("Ctrl+F")
    editor.settle()
    editor.press("N", "H")
    wait_until(lambda: editor.window.transport.playing)
    before, after = np.array_split(hear()[:, 0], 2)
    assert np.abs(np.diff(before)).max() > 0.5 > 2 * np.abs(np.diff(after)).max()
    assert not editor.edits
    assert np.array_equal(editor.audio(), editor.audio("original"))


def test_space_plays_the_selection_with_its_roll_and_loops_if_asked(editor, hear):
    editor.draw("T", (1, 500), (1.2, 500))
    (mark,) = editor.marks
    editor.menu("Play", "Pre-roll", "0.5 s")
    editor.press("Space")
    heard, wanted = hear(), editor.audio()[span(mark.start - 0.5, mark.end + 0.5)]
    assert len(heard) == pytest.approx(len(wanted), abs=2)
    editor.menu("Play", "Pre-roll", "None")
    editor.press("Ctrl+L", "Space")
    hear.speaker.listen(RATE)
    assert editor.window.transport.playing
    assert mark.start - 0.001 <= editor.window.transport.position <= mark.end + 0.001


def test_solo_and_mute_silence_channels_for_the_ear_alone(editor, hear):
    solo, mute = switches(editor.timeline.lanes.spectrograms[1], editor.timeline.fontMetrics().height())
    editor.drag(editor.on_ruler(1.0), editor.on_ruler(1.2))
    heard = []
    for switch in (solo, solo, mute):
        editor.drag(switch.center().toPoint())
        editor.press("Space")
        heard.append(hear()[-2000:-200])
    assert [each.any(axis=0).tolist() for each in heard] == [[True, True], [True, True], [True, False]]
    assert (heard[0] == heard[1][:, [1, 1]]).all()
    assert (editor.marks, editor.audio().any(axis=0).all()) == ((), True)


def test_before_is_the_present_state_and_the_proposal_stays_in_view(editor, hear):
    editor.draw("T", (CLICK - 0.01, 500), (CLICK + 0.01, 500))
    editor.repair()
    propose(editor, Mark(DROPOUT[0] - 0.005, DROPOUT[1] + 0.005, kind="dropout"))
    editor.press("N", "Right", "Right", "Right", "Right", "H")
    view = editor.view
    wait_until(lambda: editor.window.transport.playing)
    before, _ = np.array_split(hear()[:, 0], 2)
    assert np.abs(np.diff(before[: RATE // 2])).max() < 0.25  # the repaired click lies in its pre-roll
    assert editor.view == view
    assert view.start < DROPOUT[0] < view.end


def test_an_unplugged_device_stops_playback_with_a_message(editor, hear):
    editor.press("Ctrl+L", "Space")
    hear.speaker.listen(RATE // 2)
    wait_until(lambda: editor.window.transport_bar.meter.lengths.any())
    hear.speaker.unplug()
    wait_until(lambda: not editor.window.transport.playing)
    assert "device" in editor.window.banner.text


def test_without_a_device_the_window_says_why_it_is_silent(editor, connect):  # noqa: F811
    connect()
    editor.window.transport.look_for_a_device()
    editor.settle()
    assert "no sound" in editor.window.status_bar.caution.text()
    editor.press("Space")
    wait_until(lambda: "no sound" in editor.window.banner.text)
    repair_click_and_beep(editor)
    assert len(editor.edits) == 2
