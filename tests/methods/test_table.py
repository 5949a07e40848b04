import subprocess
import sys

import pytest

from spectroedit.cli.parsers import repair_parser
from spectroedit.methods import INPAINT_OPTIONS, METHODS, OPTIONS, STRENGTH, make_settings
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings

RELEASED = {
    "treat_as": ("--treat-as click", "click"),
    "context_ms": ("--context-ms 80", 80.0),
    "iterations": ("--iterations 3", 3),
    "seed": ("--seed 7", 7),
    "strength": ("--strength 0.5", 0.5),
    "patch_source": ("--patch-source 1.5", 1.5),
    "preset": ("--preset paper", "paper"),
    "device": ("--device cpu", "cpu"),
    "keep_reliable": ("--no-keep-reliable", False),
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_a_module_has_what_its_row_promises(method):
    module = method.load()
    assert callable(module.repair)
    assert hasattr(module, "inpaint") == method.inpaints
    for name in ("unavailable_reason", "describe_device", "estimate_seconds"):
        assert hasattr(module, name) == method.slow
    assert all(OPTIONS[option.name] is option for option in (*method.options, *method.lighter))


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_option_keeps_its_flag_its_keyword_and_its_kind(name):
    words, value = RELEASED[name]
    parsed = vars(repair_parser().parse_args(["in.wav", "-o", "out.wav", *words.split()]))
    assert {each: parsed[each] for each in OPTIONS if parsed[each] is not None} == {name: value}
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
    code = "import sys, spectroedit.methods; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "spectroedit.methods" in loaded
    assert [name for name in loaded if name.startswith(("scipy", "torch", "spectroedit.methods."))] == []
