import subprocess
import sys

import numpy as np
import pytest

from spectroedit.cli.parsers import repair_parser
from spectroedit.model.errors import InputError
from spectroedit.model.marks import Mark
from spectroedit.model.settings import Settings
from spectroedit.processors import INPAINT_OPTIONS, METHODS, OPTIONS, make_settings
from spectroedit.processors.options import STRENGTH
from tests.processors.support import chord, repaired, sine, with_sound

RELEASED = {
    "treat_as": ("--treat-as click", "click"),
    "context_ms": ("--context-ms 80", 80.0),
    "iterations": ("--iterations 3", 3),
    "seed": ("--seed 7", 7),
    "strength": ("--strength 0.5", 0.5),
    "patch_source": ("--patch-source 1.5", 1.5),
    "noise_sample": ("--noise-sample 0,1.5", (0.0, 1.5)),
    "preset": ("--preset paper", "paper"),
    "device": ("--device cpu", "cpu"),
    "keep_reliable": ("--no-keep-reliable", False),
}


@pytest.mark.parametrize("name", [name for name, row in METHODS.items() if not row.slow and name != "paste"])
def test_each_method_changes_its_mark_and_nothing_far_from_it(name):
    damaged = with_sound(chord(2, 8000), sine(2500, 0.1, 8000), 0.9, 8000)
    changed = np.flatnonzero(
        repaired(damaged, [Mark(0.89, 1.01)], 8000, method=name, iterations=1)[0] != damaged
    )
    assert 0.79 <= changed.min() / 8000 < 0.92 < 0.98 < changed.max() / 8000 <= 1.11


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_option_keeps_its_flag_its_keyword_and_its_kind(name):
    words, value = RELEASED[name]
    parsed = vars(repair_parser().parse_args(["in.wav", "-o", "out.wav", *words.split()]))
    assert {each: parsed[each] for each in OPTIONS if parsed.get(each) is not None} == {name: value}
    assert make_settings(**{name: value})[OPTIONS[name]] == value
    assert OPTIONS[name].kind is type(value)


def test_inpaint_takes_only_the_options_that_need_no_recording():
    wanted = {"iterations", "seed", "preset", "device", "keep_reliable"}
    assert set(INPAINT_OPTIONS) & set(RELEASED) == wanted


def test_settings_are_equal_however_they_came_to_their_values():
    assert make_settings(strength=0.5).with_values({STRENGTH: 1}) == Settings()
    assert make_settings(strength=0.5) != Settings()


@pytest.mark.parametrize("wrong", [{"strength": 3}, {"strength": float("nan")}, {"preset": "huge"}])
def test_a_value_outside_its_row_is_refused(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        make_settings(**wrong)


def test_the_table_loads_no_method_and_no_scipy():
    code = "import sys, spectroedit.processors; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "spectroedit.processors" in loaded
    assert [name for name in loaded if name.startswith(("scipy", "torch", "spectroedit.processors."))] == [
        "spectroedit.processors.options"
    ]


def test_a_repair_does_without_scipys_slowest_imports():
    code = (
        "import sys, numpy, spectroedit\n"
        "spectroedit.repair(numpy.sin(numpy.arange(9000)), 8000, [(0.5, 0.52)], remove='crackle,clipping')\n"
        "print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"scipy.signal", "scipy.stats"} & set(loaded)
