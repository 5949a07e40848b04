import numpy as np
import pytest

from spectroedit.document.versions import Version, patched
from spectroedit.model.audio import ArrayAudio, Patch
from spectroedit.picture.raster import Canvas, auto_window
from spectroedit.picture.scales import SCALES, FrequencyAxis, note_name
from spectroedit.picture.tiles import DB_PER_LEVEL, LOWEST_DB, Grid, TileCache

RATE = 8000
PLENTY = 2**28


def version(samples):
    return Version("original", ArrayAudio(samples, RATE))


def sharp(cache, shown, grid, index):
    tile = cache.tile(shown, grid, index)
    while not tile.sharp.all():
        tile.sharpen(shown.audio)
    return tile


def draw(shown, centre, samples_per_pixel, scale="linear"):
    first, axis = max(int(centre / samples_per_pixel) - 50, 0), FrequencyAxis(scale, 0, RATE / 2, RATE / 2)
    canvas = Canvas(first, 100, 60, samples_per_pixel, RATE, axis, auto_window(samples_per_pixel, RATE), (0,))
    tiles = [sharp(TileCache(PLENTY), shown, canvas.grid, index) for index in canvas.tile_indices()]
    return canvas, LOWEST_DB + DB_PER_LEVEL * canvas.spectrogram(tiles, 0), canvas.extremes(tiles, 0)[1]


@pytest.mark.parametrize("samples_per_pixel", [0.2, 1, 3.7, 64, 333, 5000, 600_000])
def test_a_one_sample_click_is_visible_at_every_zoom_and_in_its_place(samples_per_pixel):
    at, samples = 654_321, np.zeros(2**20)
    samples[at] = 0.5
    canvas, levels, highest = draw(version(samples), at, samples_per_pixel)
    x = int((at + 0.5) / samples_per_pixel) - canvas.first
    assert levels[30, max(x - 1, 0) : x + 2].max() > -55
    assert highest[max(x - 1, 0) : x + 2].max() == 0.5
    assert samples_per_pixel < 10 or (levels[30] > levels.max() - 6).sum() <= 8


@pytest.mark.parametrize("scale", SCALES)
def test_a_sine_shows_at_its_frequency_and_level_on_every_scale(scale):
    canvas, levels, _ = draw(
        version(0.1 * np.sin(2 * np.pi * 1000 / RATE * np.arange(40_000))), 20_000, 100, scale
    )
    assert levels[:, 50].max() == pytest.approx(-20, abs=1)
    assert levels[:, 50].argmax() == pytest.approx((1 - canvas.axis.position(1000)) * 60, abs=1.5)


@pytest.mark.parametrize("step", [16, 4096])
def test_a_cached_tile_follows_repairs_and_zooms_exactly(step):
    original = version(np.random.default_rng(0).standard_normal(400 * step) / 9)
    repaired = patched("repaired", original, [Patch(0, 255 * step, np.zeros(3 * step))])
    undone, cache = patched("repaired", original, []), TileCache(PLENTY)
    for shown, zoom in (
        (original, step),
        (repaired, step),
        (repaired, 2 * step),
        (undone, 2 * step),
        (undone, step // 2),
    ):
        for index in (0, 1):
            cached, fresh = (
                sharp(each, shown, Grid(zoom, 256, (0,)), index) for each in (cache, TileCache(PLENTY))
            )
            assert np.array_equal(cached.levels, fresh.levels)
            assert np.array_equal(cached.extremes, fresh.extremes)


def test_a_first_draft_reads_as_little_of_ten_hours_as_of_ten_minutes():
    class Silence:
        rate, channels, frames, samples_read = RATE, 1, 2**30, 0

        def read(self, start, stop):
            self.samples_read += stop - start
            return np.zeros((stop - start, 1))

    near, far = Silence(), Silence()
    for audio, step in ((near, 2**12), (far, 2**18)):
        TileCache(PLENTY).tile(Version("original", audio), Grid(step, 1024, (0,)), 0)
    assert 0 < near.samples_read == far.samples_read < 50_000


def test_the_cache_stays_within_its_bytes():
    cache, shown = TileCache(200_000), version(np.zeros(100_000))
    tiles = [cache.tile(shown, Grid(4, 256, (0,)), index) for index in range(20)]
    assert 150_000 < cache.nbytes <= 200_000
    assert cache.tile(shown, Grid(4, 256, (0,)), 19) is tiles[19]


def test_notes_are_named_with_their_cents():
    assert [note_name(hertz) for hertz in (440, 261.63, 452, 0)] == ["A4 +0¢", "C4 +0¢", "A4 +47¢", ""]
