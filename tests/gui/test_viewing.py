import numpy as np
import pytest
import soundfile
from PySide6.QtCore import QPoint
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QComboBox,
    QLabel,
    QScrollBar,
)

from spectroedit.gui.commands import MENUS, Command
from spectroedit.gui.preferences import Preferences
from spectroedit.gui.quantities import clock
from spectroedit.processors import make_settings
from tests.gui.driver import CTRL, RIGHT, SHIFT, choose, click, click_button, dialogs, type_into, wait_until
from tests.signals import BEEP_HERTZ, CLICK, RATE


def test_the_wheel_zooms_about_the_pointer_on_either_axis(editor):
    point = editor.at(2, 3000)
    editor.wheel(point, 5)
    editor.wheel(point, 4, CTRL)
    assert editor.view.span < 1
    assert editor.view.axis.high - editor.view.axis.low < 4000
    assert (editor.at(2, 3000) - point).manhattanLength() <= 4
    editor.press("Ctrl+0")
    assert (editor.view.start, editor.view.span, editor.view.axis.low, editor.view.axis.high) == (
        0,
        3,
        0,
        8000,
    )


def test_the_view_pans_and_stays_inside_the_recording(editor):
    editor.wheel(editor.at(1.5, 500), 5)
    start = editor.view.start
    editor.drag(editor.at(1.6, 500), editor.at(1.4, 500), button=RIGHT)
    assert editor.view.start == pytest.approx(start + 0.2, abs=0.01)
    editor.wheel(editor.at(1.6, 500), -200, SHIFT)
    assert editor.view.end == pytest.approx(3)
    click(editor.window.overview, QPoint(editor.timeline.lanes.ruler.x() + 2, 10))
    assert editor.view.start == 0


def test_zoom_to_selection_frames_the_mark(editor):
    editor.draw("R", (1, 1000), (1.1, 1500))
    editor.press("Z")
    assert (editor.view.start, editor.view.end) == pytest.approx((0.9, 1.2), abs=0.01)
    assert 400 < editor.view.axis.low < 1000 < 1500 < editor.view.axis.high < 3000


def test_zooming_in_shortens_the_window_and_reaches_single_samples(editor):
    wide = editor.timeline.fft_size
    for _ in range(12):
        editor.wheel(editor.at(CLICK + 0.5 / RATE, 500), 3)
        assert editor.level_db(CLICK, 6000) > -70
    assert editor.timeline.fft_size < wide
    assert editor.view.span * RATE == pytest.approx(16)


@pytest.mark.parametrize("scale", ["Linear", "Log", "Mel"])
def test_the_read_out_gives_time_frequency_note_and_level_on_each_scale(editor, scale):
    choose(editor.window.view_bar.choices["scale"], scale)
    editor.wheel(editor.at(2.35, BEEP_HERTZ), 9, CTRL)
    editor.settle()
    editor.hover(editor.at(2.35, BEEP_HERTZ))
    time, hertz, note, level = editor.window.status_bar.read_out.text().split("    ")
    assert time.startswith("0:02.3")
    assert float(hertz.removesuffix(" Hz").replace(",", "")) == pytest.approx(BEEP_HERTZ, abs=10)
    assert note.startswith("F♯7")
    assert float(level.removesuffix(" dB")) == pytest.approx(20 * np.log10(0.2), abs=3)


def test_the_colour_map_and_range_change_live(editor):
    def colour():
        editor.settle()
        return editor.timeline.grab().toImage().pixelColor(editor.at(1.2, 5000))

    dark = colour()
    type_into(editor.window.view_bar.ceiling, "-90")
    assert colour().lightness() > dark.lightness() + 40
    choose(editor.window.view_bar.choices["colour_map"], "Grey")
    assert colour().saturation() < 10


def test_an_hour_shows_its_one_sample_click_and_both_ends_at_extreme_zoom(launch, tmp_path):
    rate, path = 4000, tmp_path / "hour.wav"
    samples = np.zeros(3600 * rate, np.int16)
    samples[[0, 1234 * rate + 77, -1]] = 20_000
    soundfile.write(path, samples, rate)
    editor = launch()
    editor.open(path)
    assert editor.level_db(1234, 1000) > -60
    assert editor.level_db(2000, 1000) < -140
    for end in (0, 3600):
        editor.press("Ctrl+0")
        editor.wheel(editor.at(end, 500), 100)
        editor.wheel(editor.at(end, 500), 50 if end == 0 else -50, SHIFT)
        assert editor.view.span * rate == pytest.approx(16)
        assert editor.level_db(end + (0.001 if end == 0 else -0.001), 1000) > -60


@pytest.mark.parametrize(("frames", "channels"), [(1, 1), (100, 2), (4000, 6), (4000, 16)])
def test_tiny_and_wide_files_can_be_shown_and_marked(launch, tmp_path, frames, channels):
    soundfile.write(tmp_path / "odd.wav", np.full((frames, channels), 0.1), 192_000)
    editor = launch()
    editor.open(tmp_path / "odd.wav")
    editor.wheel(editor.at(0, 500), 5)
    editor.draw("B", (editor.view.span / 2, 5000))
    editor.settle()
    assert not editor.window.grab().isNull()
    assert len(editor.marks) == 1
    assert len(editor.timeline.picture.spectrograms) == (channels if channels <= 8 else 1)


def test_the_window_fits_1280_by_720_with_every_control_on_show(editor):
    editor.window.commands["simulate"].trigger()
    choose(editor.window.repair_panel.form.method, "DPAI")
    click_button(editor.window, "Advanced")
    editor.settle()
    assert editor.window.minimumSizeHint().width() <= 1280
    assert editor.window.minimumSizeHint().height() <= 690


def test_every_control_has_a_name_for_screen_readers(editor):
    kinds = (QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox)
    controls = [each for kind in kinds for each in editor.window.findChildren(kind) if each.isVisible()]
    assert len(controls) > 30
    assert not [each for each in controls if not each.accessibleName() and not isinstance(each, QScrollBar)]


def test_the_shortcut_sheet_lists_every_key_and_none_is_used_twice(editor):
    commands = [each for menu in MENUS.values() for each in menu if isinstance(each, Command) and each.keys]
    keys = [key for command in commands for key in command.keys.split()]
    assert len(keys) == len(set(keys))
    sheet = []
    with dialogs(
        lambda dialog: (sheet.extend(each.text() for each in dialog.findChildren(QLabel)), dialog.accept())
    ):
        editor.press("F1")
    assert all(command.text.replace("&", "").rstrip("…") in "".join(sheet) for command in commands)


def test_the_look_the_tools_and_the_layout_are_remembered(editor, launch):
    choose(editor.window.view_bar.choices["scale"], "Log")
    choose(editor.window.repair_panel.form.method, "Patch")
    editor.press("L", "G")
    editor.window.commands["simulate"].trigger()
    editor.press("Ctrl+Q")
    again = launch().window
    assert again.viewport.look.scale == "log"
    assert (again.marking.options.tool, again.marking.options.snap) == ("lasso", True)
    assert (again.session.settings.method, again.session.settings.simulate_loss) == ("patch", False)


def test_a_method_s_stored_options_come_back_unless_they_are_automatic_by_default(launch):
    stored = Preferences()
    stored.set("settings", {"method": "attenuate", "strength": 0.5, "context_ms": 80.0, "loss_window": 512})
    stored.flush()
    launch().press("Ctrl+Q")
    settings = launch().session.settings
    assert settings == make_settings(method="attenuate", strength=0.5, loss_window=512)


def test_damaged_preferences_fall_back_to_the_defaults(launch):
    stored = Preferences()
    stored.set("look", {"scale": "bark", "floor_db": 5.0, "colour_map": "viridis", "gone": 1})
    stored.set("tools", [1])
    stored.set("settings", {"method": "magic", "seed": -1})
    stored.flush()
    window = launch().window
    assert (window.viewport.look.scale, window.viewport.look.colour_map) == ("mel", "viridis")
    assert window.session.settings.method == "auto"


@pytest.mark.parametrize(
    ("seconds", "text"), [(0, "0:00.000"), (59.9996, "1:00.000"), (3723.5, "1:02:03.500")]
)
def test_times_read_as_a_clock(seconds, text):
    assert clock(seconds) == text


@pytest.mark.parametrize("method", ["Automatic", "Janssen-TF", "Patch"])
def test_opening_advanced_crops_no_text(editor, method):
    form = editor.window.repair_panel.form
    choose(form.method, method)
    click(form.advanced)
    editor.settle()
    wait_until(lambda: form.summary.height() >= form.summary.heightForWidth(form.summary.width()))
    assert editor.window.height() == 720
