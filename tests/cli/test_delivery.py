import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import soundfile

import spectroedit
from spectroedit.formats.presets import named_presets, read_preset, write_preset
from spectroedit.model.errors import InputError
from tests.cli.conftest import RATE, music
from tests.processors.removals import talk

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs ffmpeg")
SOUNDS = {"speech": talk(8, RATE), "music": music(5)}


def ebur128(path):
    """Return the loudness and the true peak, as ffmpeg reads them."""
    meter = "ebur128=peak=true:metadata=1,ametadata=print:file=-"
    text = subprocess.check_output(
        ["ffmpeg", "-v", "error", "-i", path, "-af", meter, "-f", "null", "-"], text=True
    )
    loudness, peak = (float(re.findall(rf"r128\.{name}=(\S+)", text)[-1]) for name in ("I", "true_peak"))
    return loudness, 20 * np.log10(peak)


@needs_ffmpeg
@pytest.mark.parametrize("sound", SOUNDS)
@pytest.mark.parametrize(
    ("loudness", "ceiling", "output"), [(-23, -1, "a.wav"), (-14, -2, "a.flac"), (-16, -1, "a.mp3")]
)
def test_another_meter_reads_the_loudness_and_the_ceiling(run, sound, loudness, ceiling, output):
    soundfile.write("take.wav", SOUNDS[sound], RATE)
    result = run(f"repair take.wav --loudness {loudness} --true-peak {ceiling} --rate 48000 -o {output}")
    read, peak = ebur128(output)
    assert read == pytest.approx(loudness, abs=0.2)
    assert peak <= ceiling + 0.1
    assert "LUFS" in result.out


def test_the_limiter_takes_only_the_peaks_that_pass_and_says_how_much(run):
    sound = 0.1 * np.sin(np.arange(3 * RATE) / 5)
    sound[RATE : RATE + 160] *= 8
    soundfile.write("take.wav", sound, RATE, "DOUBLE")
    said = run("repair take.wav --true-peak -6 -o out.wav").out
    result = soundfile.read("out.wav")[0]
    assert float(re.search(r"took up to (\S+) dB", said)[1]) == pytest.approx(4.3, abs=0.4)
    assert np.abs(result).max() <= 10 ** (-6 / 20)
    assert np.array_equal(result[: RATE // 2], sound[: RATE // 2])
    assert np.array_equal(result[2 * RATE :], sound[2 * RATE :])
    assert "no limiting" in run("repair take.wav --true-peak -1 -o same.wav").out
    assert np.array_equal(soundfile.read("same.wav")[0], sound)


def test_a_rate_and_mono_keep_a_tone_exact(run):
    def tone(rate):
        return np.sin(2 * np.pi * 997 * np.arange(40 * rate) / rate)

    soundfile.write("take.wav", tone(RATE)[:, None] * [0.6, 0.2], RATE, "DOUBLE")
    run("repair take.wav --rate 44100 --mono -o out.wav")
    result, rate = soundfile.read("out.wav")
    assert rate == 44_100
    assert np.abs(result - 0.4 * tone(rate))[2000:-2000].max() < 1e-6


@pytest.mark.parametrize(("flag", "is_noisy"), [("--dither", True), ("--no-dither", False)])
def test_dither_can_be_chosen(run, flag, is_noisy):
    soundfile.write("take.wav", np.full(RATE, 1e-6), RATE, "FLOAT")
    run(f"repair take.wav --mono --bits 16 {flag} -o out.wav")
    assert soundfile.read("out.wav")[0].any() == is_noisy


def test_a_bit_rate_and_tags_reach_the_file(run):
    with soundfile.SoundFile("take.wav", "w", RATE, 2) as file:
        file.title, file.artist, file.comment = "Old", "Kept", "Goes"
        file.write(music(5))
    run("repair take.wav --bit-rate 64 --tag comment= -o out.mp3 --tag", "title=Größe")
    with soundfile.SoundFile("out.mp3") as file:
        assert (file.title, file.artist, file.comment) == ("Größe", "Kept", "")
    assert Path("out.mp3").stat().st_size * 8 / 5 == pytest.approx(64_000, rel=0.06)
    assert "choose from 8, 16" in run("repair take.wav --bit-rate 65 -o odd.mp3").err


@pytest.mark.parametrize("name", ["dialogue", "disc", "tape"])
def test_a_shipped_preset_survives_saving_and_runs_the_same_by_flag_and_by_keyword(run, name):
    preset = read_preset(name)
    write_preset(Path("own.toml"), preset)
    assert name in named_presets()
    assert read_preset("own.toml") == preset
    sound = talk(3, RATE) + 0.01 * np.sin(2 * np.pi * 50 * np.arange(3 * RATE) / RATE)
    soundfile.write("take.wav", sound, RATE, "DOUBLE")
    assert "hum" in run("repair take.wav --chain own.toml -j 1 -o out.wav").out
    assert np.allclose(soundfile.read("out.wav")[0], spectroedit.repair(sound, RATE, chain=name), atol=1e-9)


def test_a_flag_overrules_the_preset_and_its_bits_do_not_stop_an_mp3(run):
    Path("own.toml").write_text("[deliver]\nloudness = -30\nbits = 16\n", "utf-8")
    soundfile.write("take.wav", music(2), RATE, "FLOAT")
    assert "−20.0 LUFS" in run("repair take.wav --chain own.toml --loudness -20 -o out.wav").out
    assert soundfile.info("out.wav").subtype == "PCM_16"
    assert run("repair take.wav --chain own.toml -o out.mp3").status == 0


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("[find]\n\n[remove.reverb]", 3, "there is no 'reverb'"),
        ("# mine\n[deliver]\nrate = 48000\nloudness = 16", 4, "from -60 to -5"),
        ("[remove.noise]\nreduction_db = 'much'", 2, "must be a number"),
        ("[deliver]\nloudness -16", 2, "expected '='"),
        ("[remove.hum]\nharmonics = 2\n[remove.hiss]\nharmonics = 2", 4, "there is no 'harmonics'"),
        ("[deliver]\nloudness = -16\ngain = 3", 3, "both a gain and a loudness"),
    ],
)
def test_a_bad_preset_names_its_line_and_the_cause(text, line, cause):
    Path("bad.toml").write_text(text, "utf-8")
    with pytest.raises(InputError, match=f"on line {line}: .*{cause}"):
        read_preset("bad.toml")


@pytest.mark.parametrize(
    ("options", "said"), [("--gain -1", "with dither"), ("--gain -1 --no-dither", "without dither")]
)
def test_the_warning_about_rounding_tells_whether_there_is_dither(run, options, said):
    soundfile.write("float.wav", np.zeros(8_000), 16_000, "FLOAT")
    assert said in run(f"repair float.wav --detect {options} --bits 16 -o out.wav").err
    assert soundfile.read("out.wav")[0].any() == (said == "with dither")
