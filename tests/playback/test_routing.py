"""Every channel reaches the speaker that is meant for it."""

import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from spectroedit.model.audio import ArrayAudio
from spectroedit.model.monitoring import ALL_CHANNELS, Monitoring
from spectroedit.model.speakers import STEREO, speakers_of, usual_speakers
from spectroedit.playback.devices import open_output
from spectroedit.playback.player import Player
from spectroedit.playback.routing import routing
from tests.playback.conftest import wait_until

RATE = 48_000
FIVE_ONE = usual_speakers(6)
HERTZ = np.array([400, 700, 1000, 1300, 1600, 1900])  # of each channel's tone


@pytest.mark.parametrize("device", [("Centre",), STEREO, usual_speakers(4), usual_speakers(8), (*STEREO, "")])
@pytest.mark.parametrize(
    "source", [*map(usual_speakers, (1, 2, 3, 4, 5, 6, 7, 8, 16)), speakers_of(2**18 - 1, 20)]
)
def test_every_channel_is_heard_and_no_mix_clips(source, device):
    gains = routing(source, device, ALL_CHANNELS)
    assert gains.any(axis=1).all()
    assert gains.sum(axis=0).max() <= 1 + 1e-12


@pytest.mark.parametrize("source", [STEREO, FIVE_ONE, usual_speakers(16)])
def test_one_soloed_channel_plays_on_both_sides_at_its_own_level(source):
    gains = routing(source, STEREO, Monitoring(soloed=frozenset([1])))
    assert gains[1].tolist() == [1, 1]
    assert gains.sum() == 2


def test_a_soloed_pair_keeps_its_sides_and_a_mute_changes_no_other_level():
    assert routing(FIVE_ONE, STEREO, Monitoring(soloed=frozenset([0, 1])))[:2].tolist() == [[1, 0], [0, 1]]
    muted = routing(FIVE_ONE, STEREO, Monitoring(muted=frozenset([0])))
    assert not muted[0].any()
    assert (muted[1:] == routing(FIVE_ONE, STEREO, ALL_CHANNELS)[1:]).all()


@pytest.fixture
def system(monkeypatch):
    """Stands in for `sounddevice`, with a default device and an 8-channel one. It notes the latency."""

    def start(host, least_latency):
        facts = {"hostapi": 0, "default_samplerate": RATE, "default_low_output_latency": least_latency}
        devices = [
            {"name": name, "index": index, "max_output_channels": most, **facts}
            for index, (name, most) in enumerate([("default", 32), ("Receiver", 8)])
        ]

        def stream(rate, block, device, channels, dtype, latency, **options):
            idle = dict.fromkeys(("start", "close"), lambda: None)
            return SimpleNamespace(
                samplerate=rate, channels=channels, latency=latency, write_available=0, **idle
            )

        module = SimpleNamespace(
            PortAudioError=OSError,
            default=SimpleNamespace(hostapi=0),
            query_hostapis=lambda _: {"name": host, "default_output_device": 0},
            query_devices=lambda: devices,
            RawOutputStream=stream,
            **dict.fromkeys(("_initialize", "_terminate"), lambda: None),
        )
        monkeypatch.setitem(sys.modules, "sounddevice", module)

    return start


@pytest.mark.parametrize(
    ("host", "name", "order"),
    [
        ("ALSA", None, [0, 1]),
        ("ALSA", "default", [0, 1]),
        ("ALSA", "Receiver", [0, 1, 4, 5, 2, 3]),
        ("MME", None, [0, 1]),
        ("MME", "Receiver", [0, 1, 2, 3, 4, 5]),
    ],
)
def test_only_a_chosen_device_plays_surround_and_in_its_own_order(system, host, name, order):
    system(host, 0.01)
    with open_output(name, RATE, FIVE_ONE) as output:
        assert output.stream.channels == len(order)
        assert routing(FIVE_ONE, output.speakers, ALL_CHANNELS).argmax(axis=0).tolist() == order


@pytest.mark.parametrize(("host", "least", "asked"), [("MME", 0.09, 0.09), ("ALSA", 0.009, 0.05)])
def test_the_latency_is_never_under_the_devices_own(system, host, least, asked):
    system(host, least)
    with open_output(None, RATE, STEREO) as output:
        assert output.stream.latency == asked


@pytest.fixture
def pulse_sink(monkeypatch):
    """A PulseAudio server of the test's own, behind ALSA's default. Yields the file that its sink fills."""
    if not (shutil.which("pulseaudio") and list(Path("/usr/lib").glob("*/alsa-lib/*pcm_pulse.so"))):
        pytest.skip("needs pulseaudio and ALSA's plug-in for it")
    with tempfile.TemporaryDirectory() as name:  # a socket's path must be short
        folder = Path(name)
        socket, heard = folder / "socket", folder / "heard.raw"
        (folder / "alsa.conf").write_text(f'pcm.!default {{ type pulse; server "unix:{socket}" }}\n')
        modules = (
            f"module-null-sink sink_name=speakers rate={RATE} channels=2 format=float32le",
            f"module-native-protocol-unix socket={socket} auth-anonymous=1",
        )
        private = {
            **os.environ,
            "HOME": name,
            "XDG_RUNTIME_DIR": name,
            "DBUS_SESSION_BUS_ADDRESS": "disabled:",
        }
        serve = [
            "pulseaudio",
            "-n",
            "--exit-idle-time=-1",
            "--disable-shm",
            *(f"--load={each}" for each in modules),
        ]
        record = ["parec", f"--server=unix:{socket}", "--device=speakers.monitor", "--format=float32le"]
        monkeypatch.setenv("ALSA_CONFIG_PATH", str(folder / "alsa.conf"))
        with (
            subprocess.Popen(serve, env=private, stderr=subprocess.DEVNULL) as server,
            heard.open("wb") as file,
        ):
            try:
                wait_until(socket.exists)
                with subprocess.Popen(
                    [*record, f"--rate={RATE}", "--latency-msec=20"], env=private, stdout=file
                ) as recorder:
                    try:
                        wait_until(lambda: heard.stat().st_size)
                        yield heard
                    finally:
                        recorder.kill()
            finally:
                server.kill()


def test_each_channel_of_five_one_is_heard_on_its_side_of_a_stereo_sink(pulse_sink):
    tones = 0.5 * np.sin(2 * np.pi * np.arange(RATE)[:, None] * HERTZ / RATE)
    with closing(Player()) as player:
        player.set_versions({"A": ArrayAudio(tones, RATE)})
        player.play(0, RATE)
        wait_until(lambda: not player.playing)
        player.poll()
    content = pulse_sink.read_bytes()
    heard = np.frombuffer(content[: len(content) // 8 * 8], np.float32).reshape(-1, 2)
    # Short frames and their median, so that an underrun on a busy machine does not count.
    frames = heard[: len(heard) // 480 * 480].reshape(-1, 480, 2)
    spectra = np.abs(np.fft.rfft(frames[frames.std(axis=(1, 2)) > 0.1], axis=1))[:, HERTZ // 100]
    levels = np.median(spectra, axis=0)
    wanted = [[1, 0], [0, 1], [0.707, 0.707], [0.5, 0.5], [0.707, 0], [0, 0.707]]
    np.testing.assert_allclose(levels / levels.max(), wanted, atol=0.02)
