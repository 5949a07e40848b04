"""Playback on macOS, against a stand-in for its sound system."""

import shutil
import sys
from contextlib import closing

import numpy as np
import pytest

from spectroedit.model.audio import ArrayAudio
from spectroedit.playback.devices import open_output
from spectroedit.playback.player import PlaybackError, Player
from tests.playback import core_audio
from tests.playback.conftest import wait_until

MUSIC = np.random.default_rng(0).uniform(0.1, 0.5, (9_600, 2)).astype(np.float32)


class Mac:
    def __init__(self, folder):
        self._folder, self.listing = folder, folder / "devices"

    def connect(self, *names):
        (self._folder / "next").write_text("\n".join(names))
        (self._folder / "next").replace(self.listing)

    def heard_on(self, name):
        path = self._folder / name
        samples = np.fromfile(path, np.float32).reshape(-1, 2) if path.exists() else MUSIC[:0]
        return samples[samples.any(axis=1)]


@pytest.fixture
def mac(tmp_path, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("the stand-in replaces a file that its reader may hold")
    mac = Mac(tmp_path)
    mac.connect("Speakers")
    shutil.copy(core_audio.__file__, tmp_path / "sounddevice.py")  # for the helper process
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "sounddevice", core_audio)
    monkeypatch.setenv("CORE_AUDIO_DEVICES", str(mac.listing))
    return mac


@pytest.fixture
def player(mac):
    with closing(Player()) as player:
        player.set_versions({"A": ArrayAudio(MUSIC, 48_000)})
        yield player


def play_through(player):
    player.play(0, len(MUSIC))
    wait_until(lambda: not player.playing)
    player.poll()


def test_headphones_that_are_plugged_in_later_get_the_sound(mac, player):
    play_through(player)
    mac.connect("Headphones", "Speakers")
    play_through(player)
    np.testing.assert_array_equal(mac.heard_on("Speakers"), MUSIC)
    np.testing.assert_array_equal(mac.heard_on("Headphones"), MUSIC)


def test_unplugging_in_mid_play_gives_a_message_and_the_next_play_is_heard(mac, player):
    mac.connect("Headphones", "Speakers")
    player.loop = True
    player.play(0, len(MUSIC))
    wait_until(lambda: player.position > 0)
    mac.connect("Speakers")
    wait_until(lambda: not player.playing)
    with pytest.raises(PlaybackError, match="unplugged"):
        player.poll()
    player.loop = False
    play_through(player)
    np.testing.assert_array_equal(mac.heard_on("Speakers"), MUSIC)


@pytest.mark.parametrize("rate", [8_000, 22_050, 44_100, 48_000, 96_000, 192_000])
def test_a_flip_waits_behind_no_more_sound_than_on_other_systems(mac, rate):
    with open_output(None, rate, ("Left", "Right")) as output:
        ahead = (output.stream.ring_frames + output.stream.host_frames) / rate
    assert 0.035 < ahead < 0.07
    assert output.latency == pytest.approx(ahead + core_audio.FIXED_LATENCY / rate)
