import ctypes
import subprocess
import sys
import threading

import numpy as np
import pytest

from spectroedit.model.audio import ArrayAudio, DerivedAudio, Patch, PatchedAudio
from spectroedit.playback import devices
from spectroedit.playback.mixer import CROSSFADE_SECONDS, EDGE_SECONDS
from spectroedit.playback.player import PlaybackError, Player
from tests.playback.conftest import Speaker, wait_until
from tests.playback.pacing import PATIENCE_SECONDS

RATE = 48_000
FADE, EDGE = round(CROSSFADE_SECONDS * RATE), round(EDGE_SECONDS * RATE)
# ALSA's file device takes any format, so the helper process is started with this in front of it.
ONLY_STEREO_AT_48_KHZ = """
import sounddevice

def fussy(rate, blocksize, device, channels, *more, stream=sounddevice.RawOutputStream, **options):
    if (rate, channels) != (48_000, 2):
        raise sounddevice.PortAudioError("Invalid sample rate")
    return stream(rate, blocksize, device, channels, *more, **options)

sounddevice.RawOutputStream = fussy
"""


def tones(*hertz, seconds=4, rate=RATE):
    times = np.arange(round(seconds * rate))[:, None] / rate
    return (0.5 * np.cos(2 * np.pi * times * hertz)).astype(np.float32)


def start(player, frames=None, *, rate=RATE, **versions):
    player.set_versions({name: ArrayAudio(samples, rate) for name, samples in versions.items()})
    player.play(*(frames or (0, len(next(iter(versions.values()))))))


def largest_step(samples):
    return np.abs(np.diff(samples, axis=0)).max()


def assert_flips(heard, before, after, at=RATE // 2):
    assert len(heard) == len(before)
    flip = np.flatnonzero((heard != before).any(axis=1))[0]
    assert at <= flip < at + RATE // 2
    np.testing.assert_array_equal(heard[flip + FADE :], after[flip + FADE :])
    assert largest_step(heard) < 1.1 * max(largest_step(before), largest_step(after))


class Gated(DerivedAudio):
    """Audio on a disk that stalls, or fails, from some frame on."""

    def __init__(self, samples, *, beyond=0, failure=None):
        super().__init__(ArrayAudio(samples, RATE))
        self.opened, self._beyond, self._failure = threading.Event(), beyond, failure
        self.reached = 0

    def read(self, start, stop):
        if stop > self._beyond:
            if self._failure:
                raise self._failure
            assert self.opened.wait(PATIENCE_SECONDS)
        self.reached = stop
        return self.base.read(start, stop)


def test_the_device_gets_every_sample_exactly(player, speaker):
    music = tones(440, 660, seconds=1)
    start(player, A=music)
    assert player.playing
    np.testing.assert_array_equal(speaker.listen_to_the_end(player), music)
    assert not player.playing
    player.poll()


def test_a_flip_keeps_the_position_and_makes_no_gap_or_click(player, speaker):
    original = tones(220, 330)
    start(player, A=original, B=-original)
    speaker.listen(RATE // 2)
    player.select("B")
    assert_flips(speaker.listen_to_the_end(player), original, -original)


def test_a_repair_that_lands_in_mid_play_is_heard_without_a_gap(player, speaker):
    original = tones(220, 330)
    player.select("B")
    start(player, A=original, B=original)
    speaker.listen(RATE // 2)
    player.set_versions({"A": ArrayAudio(original, RATE), "B": ArrayAudio(-original, RATE)})
    assert_flips(speaker.listen_to_the_end(player), original, -original)


def test_flips_between_versions_that_agree_change_no_sample(player, speaker):
    music = tones(220, 330)
    original = ArrayAudio(music, RATE)
    player.set_versions({"A": original, "B": PatchedAudio(original, [Patch(0, 9, np.zeros(0))])})
    player.play(0, len(music))
    for name in "BABABA":
        speaker.listen(RATE // 5)
        player.select(name)
    np.testing.assert_array_equal(speaker.listen_to_the_end(player), music)


def test_the_old_version_plays_on_while_the_new_one_is_slow_to_read(player, speaker):
    original = tones(220, 330)
    quick, slow = Gated(original, beyond=np.inf), Gated(-original)
    player.set_versions({"A": quick, "B": slow})
    player.play(0, len(original))
    speaker.listen(RATE)
    wait_until(lambda: quick.reached >= 3 * RATE)
    player.select("B")
    speaker.waits_for_reads = False
    speaker.listen(RATE // 2)
    slow.opened.set()
    speaker.waits_for_reads = True
    assert_flips(speaker.listen_to_the_end(player), original, -original, at=3 * RATE // 2)


def test_a_loop_repeats_exactly_its_range_until_it_is_switched_off(player, speaker):
    music, length = tones(220, 330), 10_001
    player.loop = True
    start(player, (5_000, 5_000 + length), A=music)
    speaker.listen(4 * length)
    assert 5_000 <= player.position <= 5_000 + length
    player.loop = False
    heard = np.pad(speaker.listen_to_the_end(player), ((1, 1), (0, 0)))  # each round fades from and to zero
    rounds = heard.reshape(-1, length, 2)
    assert len(rounds) >= 4
    assert (rounds[:, EDGE:-EDGE] == music[5_000 + EDGE : 5_000 + length - EDGE]).all()
    assert largest_step(heard) < 1.3 * largest_step(music)


def test_a_seek_a_change_of_volume_and_a_stop_make_no_click(player, speaker):
    music = tones(220, 330, seconds=10)
    start(player, A=music)
    speaker.listen(RATE // 2)
    player.play(5 * RATE + 77, len(music))
    speaker.listen(RATE)
    assert player.position >= 5 * RATE
    player.volume = 0.25
    speaker.listen(RATE)
    player.stop()
    assert not player.playing
    heard = np.pad(speaker.listen_to_the_end(player), ((0, 1), (0, 0)))
    assert largest_step(heard) < 1.1 * largest_step(music)
    assert np.abs(heard[-3 * FADE : -FADE]).max() == pytest.approx(0.125, rel=0.01)


def test_it_plays_again_after_the_end(player, speaker):
    music = tones(440, 660, seconds=0.1)
    start(player, A=music)
    speaker.listen_to_the_end(player)
    player.play(0, len(music))
    heard = speaker.listen_to_the_end(player)
    np.testing.assert_array_equal(heard[heard.any(axis=1)], np.tile(music, (2, 1)))


def test_the_meter_gives_each_channels_peak_once(player, speaker):
    music = tones(220, 330, seconds=1) * np.float32([0.2, 0.4])
    music[20_000, 0] = -0.9
    start(player, A=music)
    speaker.listen_to_the_end(player)
    np.testing.assert_allclose(player.peaks(), [0.9, 0.2], rtol=1e-6)
    assert not player.peaks().any()
    assert player.position == len(music)


def test_mono_is_heard_on_both_sides(player, speaker):
    voice = tones(220, seconds=0.2)
    start(player, A=voice)
    np.testing.assert_array_equal(speaker.listen_to_the_end(player), np.tile(voice, 2))


def test_a_device_that_refuses_the_rate_and_the_channels_still_plays_at_pitch(
    player, speaker, tmp_path, monkeypatch
):
    (tmp_path / "sitecustomize.py").write_text(ONLY_STEREO_AT_48_KHZ)
    monkeypatch.syspath_prepend(tmp_path)
    surround = np.zeros((88_200, 6))
    surround[:, 2:3] = tones(1_000, seconds=1, rate=88_200)
    start(player, rate=88_200, A=surround)
    heard = speaker.listen_to_the_end(player)
    assert len(heard) == RATE
    wanted = tones(1_000, 1_000, seconds=1)[500:-500]
    gain = heard[500:-500].max() / wanted.max()
    assert 0.2 < gain <= 1
    np.testing.assert_allclose(heard[500:-500], gain * wanted, atol=1e-5)


def test_an_unplugged_device_stops_playback_with_one_message(player, speaker):
    player.loop = True
    start(player, A=tones(220, 330))
    speaker.listen(RATE // 2)
    speaker.unplug()
    speaker.listen_until(lambda: not player.playing)
    with pytest.raises(PlaybackError, match="unplugged"):
        player.poll()
    player.poll()


def test_a_failed_read_stops_playback_with_one_message(player, speaker):
    player.set_versions({"A": Gated(tones(220, 330), beyond=RATE, failure=OSError("Input/output error"))})
    player.play(0, 4 * RATE)
    assert RATE // 4 < len(speaker.listen_to_the_end(player)) <= RATE
    with pytest.raises(PlaybackError, match="Input/output error"):
        player.poll()
    player.poll()


def test_a_change_of_device_in_mid_play_goes_on_there(player, speaker, connect, tmp_path):
    headphones = Speaker(tmp_path / "headphones")
    connect(default=speaker, headphones=headphones)
    music = tones(220, 330)
    start(player, A=music)
    speaker.listen(RATE)
    wait_until(lambda: player.position > 0.75 * RATE)  # it coasts by the clock, and may step back a little
    player.device = "headphones"
    speaker.listen_until(lambda: not speaker.in_use)
    rest = headphones.listen_to_the_end(player)
    headphones.unplug()
    assert 0 < len(rest) < len(music) - RATE // 2
    np.testing.assert_array_equal(rest[FADE:], music[FADE - len(rest) :])
    assert largest_step(np.pad(rest, ((1, 0), (0, 0)))) < 1.3 * largest_step(music)


def test_a_device_that_is_gone_is_named(player, speaker):
    player.device = "USB interface"
    start(player, A=tones(220))
    speaker.listen_until(lambda: not player.playing)
    with pytest.raises(PlaybackError, match="'USB interface' is not connected"):
        player.poll()


def test_another_recording_stops_the_playback(player, speaker):
    start(player, A=tones(220, 330, seconds=10))
    speaker.listen(RATE // 2)
    player.set_versions({"A": ArrayAudio(tones(220, rate=8_000), 8_000)})
    assert not player.playing
    assert len(speaker.listen_to_the_end(player)) < 2 * RATE


def test_it_plays_on_while_the_editor_is_held_up(player, speaker):
    music = Gated(tones(220, 330), beyond=np.inf)
    player.set_versions({"A": music})
    player.play(0, music.frames)
    speaker.listen(RATE // 2)
    wait_until(lambda: music.reached >= 2.5 * RATE)
    # Calls through PyDLL keep the GIL, so no thread of this process runs until a second has been played.
    libc, second = ctypes.PyDLL(None), ctypes.create_string_buffer(8 * RATE)
    libc.fopen.restype = ctypes.c_void_p
    pipe = ctypes.c_void_p(libc.fopen(bytes(speaker.path), b"rb"))
    assert libc.fread(second, 8, RATE, pipe) == RATE
    libc.fclose(pipe)
    assert np.frombuffer(second, np.float32).std() == pytest.approx(0.5 / np.sqrt(2), rel=1e-3)


def test_a_driver_that_crashes_stops_only_the_playback(player, speaker):
    music = tones(220, 330)
    start(player, A=music)
    speaker.listen(RATE // 10)
    player._link._process.kill()
    speaker.listen_to_the_end(player)
    with pytest.raises(PlaybackError, match="play again"):
        player.poll()
    player.poll()
    player.play(0, len(music))
    np.testing.assert_array_equal(speaker.listen_to_the_end(player)[-len(music) :], music)


def test_an_empty_range_or_no_audio_plays_nothing():
    player = Player()
    player.play(0, 100)
    assert not player.playing
    start(player, (10 * RATE, 11 * RATE), A=tones(220))
    assert not player.playing


def test_with_no_device_it_says_why_it_is_silent_until_one_is_connected(connect, tmp_path):
    connect()
    assert "no sound output device" in devices.silence_reason()
    speaker = Speaker(tmp_path / "late")
    connect(default=speaker)
    assert devices.silence_reason() is None
    speaker.unplug()


def test_without_portaudio_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    assert "libportaudio2" in devices.silence_reason()
    assert devices.output_devices() == []


def test_making_a_player_does_not_load_portaudio():
    code = "import sys, spectroedit.playback.player as p; p.Player(); sys.exit('sounddevice' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
