import json
import os
from pathlib import Path

import soundfile

from spectroedit.batch.jobs import Job
from spectroedit.batch.outcome import Outcome, Status
from spectroedit.batch.planning import plan_marks, plan_outputs
from spectroedit.batch.pool import run_jobs
from tests.cli.conftest import assert_mended, files, music, write_take


def planned(*paths, output="out", suffix=None, recursive=False):
    plan = plan_outputs(list(map(Path, paths)), output, suffix=suffix, recursive=recursive)
    return plan_marks(plan, None, required=True).jobs


def touch(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).touch()


def test_a_batch_keeps_each_files_own_tags_goes_on_past_bad_files_and_reports(run):
    write_take("in/a.flac", title="Allegro", artist="One")
    write_take("in/c.flac", begins=2, title="Largo")
    write_take("in/d.wav", begins=3, comment="Take 4")
    write_take("in/e.wav", labels=None)
    Path("in/b.wav").write_text("not audio")
    Path("in/b.txt").touch()
    result = run("repair in -o out --jobs 2 --report out/report.json")

    assert result.status == 2
    assert result.out.endswith("3 files written, 2 failed.\n")
    assert len(result.err.splitlines()) == 2
    assert sorted(path.name for path in Path("out").iterdir()) == ["a.flac", "c.flac", "d.wav", "report.json"]
    for name, begins in (("a.flac", 1), ("c.flac", 2), ("d.wav", 3)):
        assert_mended(f"out/{name}", music(begins=begins))
        with soundfile.SoundFile(f"in/{name}") as source, soundfile.SoundFile(f"out/{name}") as output:
            assert output.copy_metadata() == source.copy_metadata() != {}

    entries = json.loads(Path("out/report.json").read_text())["files"]
    assert [entry["status"] for entry in entries] == ["done", "bad input", "done", "done", "bad input"]
    assert (entries[1]["output"], entries[1]["error"] in result.err) == (None, True)
    (repair,) = entries[0]["repairs"]
    assert (repair["start"], repair["end"], repair["high"], repair["method"]) == (0.498, 0.507, None, "auto")
    assert repair["frames"][0] <= 8_000 < 8_080 <= repair["frames"][1]


def test_a_batch_into_its_own_folder_overwrites_nothing(run):
    write_take("a.wav")
    write_take("b.wav")
    before = files()
    assert run("repair . -o . --jobs 1").status == 2
    assert files() == before


def test_each_recording_gets_its_own_mark_file():
    pairs = {
        "a.wav": "a.txt",
        "b.WAV": "B.CSV",
        "c.take.flac": "c.take.selections.txt",
        "d.wav": "d.Table.1.selections.txt",
        "e.wav": "e.spectroedit",
        "f.wav": "f.wav.npy",
    }
    touch(*pairs, *pairs.values(), "f.txt", "._a.wav", "notes.pdf", "inner/g.wav")
    assert {job.source.name: job.marks.name for job in planned(".")} == pairs


def test_two_mark_files_for_one_recording_are_not_guessed_between():
    touch("a.wav", "a.txt", "a.csv")
    assert "more than one mark file" in planned(".")[0].problem


def test_no_two_recordings_share_an_output():
    touch("a.mp3", "a.wav", "a.txt", "b.ogg", "b.txt", "x/c.wav", "x/c.txt", "y/C.wav", "y/c.txt")
    jobs = planned(".", "a.wav", "x", "y", suffix=".wav")
    assert [job.output.name for job in jobs if not job.problem] == ["a.mp3.wav", "a.wav", "b.wav"]
    assert ["name of another" in job.problem for job in jobs if job.problem] == [True, True]


def test_a_second_run_does_not_feed_on_the_output_of_the_first():
    touch("inner/a.wav", "out/inner/a.wav")
    (job,) = planned(".", recursive=True)
    assert job.output_with(".wav") == Path("out/inner/a.wav")


def crash_on_b(job, watch, threads):
    if job.source.name == "b":
        os._exit(9)
    return Outcome(job, warnings=(str(os.getpid()),))


def test_a_worker_that_crashes_fails_only_its_own_file():
    jobs = [Job(Path(name), Path()) for name in "abcde"]
    outcomes = list(run_jobs(crash_on_b, jobs, print, cores=2, processes=2))
    statuses = {outcome.job.source.name: outcome.status for outcome in outcomes}
    assert statuses == {**dict.fromkeys("acde", Status.DONE), "b": Status.FAILED}
    workers = {int(pid) for outcome in outcomes for pid in outcome.warnings}
    assert os.getpid() not in workers
    assert not any(Path(f"/proc/{pid}").exists() for pid in workers)
