"""What the scan finds, misses and invents, and what repairing it gains: python -m benchmarks.detection"""

import argparse
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import spectroedit
from benchmarks.data import data_folder
from benchmarks.repairs import cases, score
from benchmarks.repairs_damage import FAULTS
from benchmarks.tables import print_header, print_row
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.findings import DEFAULT_SENSITIVITY, Finding, accepted
from spectroedit.reader.scan import find_damage

ROWS = ("click", "dropout, 5 ms", "dropout, 80 ms", "splice", "dip", "clipping", "beep")
SENSITIVITIES = (0.25, DEFAULT_SENSITIVITY, 0.75)
SIDE_SECONDS = 1.5


def proposals_for(samples: Floats, rate: int) -> list[Finding]:
    return find_damage(ArrayAudio(samples, rate), sensitivity=1)


def print_found(seed: int, count: int) -> None:
    print_header("Fault", "Cases", *(f"Found at {each}" for each in SENSITIVITIES), "Named rightly at 0.5")
    for name in ROWS:
        (fault, kind), events = FAULTS[name], []
        for case in cases(name, fault, seed, count, None, SIDE_SECONDS):
            changed = np.flatnonzero(case.damaged != case.clean) / case.rate
            events.append(
                [
                    each
                    for each in proposals_for(case.damaged, case.rate)
                    if each.mark.start <= changed[-1] and changed[0] <= each.mark.end
                    if each.mark.low < case.mark.high and case.mark.low < each.mark.high
                ]
            )
        found = [np.mean([bool(accepted(event, each)) for event in events]) for each in SENSITIVITIES]
        named = np.mean([any(each.kind == kind for each in accepted(event)) for event in events])
        print_row(name, len(events), *(f"{share:.0%}" for share in (*found, named)))


def print_false_alarms(collections: dict[str, list[Path]]) -> None:
    print_header("False alarms a minute", "Length", *(f"At {each}" for each in SENSITIVITIES))
    for name, paths in collections.items():
        minutes = sum(soundfile.info(path).duration for path in paths) / 60
        proposals = [proposal for path in paths for proposal in proposals_for(*soundfile.read(path))]
        rates = (f"{len(accepted(proposals, each)) / minutes:.1f}" for each in SENSITIVITIES)
        print_row(name, f"{60 * minutes:.0f} s", *rates)


def print_real_tape(recording: Path) -> None:
    lines = recording.with_suffix(".txt").read_text().splitlines()
    marks = np.array([line.split("\t")[:2] for line in lines if not line.startswith("\\")], float)
    proposals = proposals_for(*soundfile.read(recording))
    found, unmarked = [], []
    for sensitivity in SENSITIVITIES:
        spans = np.array([(each.mark.start, each.mark.end) for each in accepted(proposals, sensitivity)])
        starts, ends = spans.reshape(-1, 2).T
        overlaps = (starts[:, None] < marks[:, 1]) & (marks[:, 0] < ends[:, None])
        found.append(overlaps.any(axis=0).sum())
        unmarked.append((~overlaps.any(axis=1)).sum())
    print_header(f"`{recording.name}`", *(f"At {each}" for each in SENSITIVITIES))
    print_row(f"Found, of its author's {len(marks)} marks", *found)
    print_row("Other proposals", *unmarked)


def adeclick(samples: Floats, rate: int) -> Floats:
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(f"{folder}/in.wav", samples, rate, "FLOAT")
        command = ["-i", f"{folder}/in.wav", "-af", "adeclick", "-c:a", "pcm_f32le", f"{folder}/out.wav"]
        subprocess.run(["ffmpeg", "-v", "error", *command], check=True)
        return soundfile.read(f"{folder}/out.wav")[0]


def print_click_repairs(seed: int, count: int) -> None:
    if not shutil.which("ffmpeg"):
        print("\nSkipped the comparison with adeclick: ffmpeg is not installed.")
        return
    scores = []
    for case in cases("click", FAULTS["click"][0], seed, count, None, SIDE_SECONDS):
        ours = spectroedit.repair(case.damaged, case.rate, spectroedit.detect(case.damaged, case.rate))
        scores.append([score(case, each) for each in (case.damaged, adeclick(case.damaged, case.rate), ours)])
    print_header("SNR / LSD in dB", "Untouched", "`adeclick`", "`repair --detect`")
    print_row("click", *(f"{snr:.1f} / {lsd:.2f}" for snr, lsd in np.mean(scores, axis=0)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=3, help="of each fault in each recording")
    parser.add_argument("--seed", type=int, default=0)
    options, data = parser.parse_args(), data_folder()
    print_found(options.seed, options.count)
    folders = {"Clean recordings": data / "clean", "The paper's clips": data / "paper" / "clips"}
    print_false_alarms({name: sorted(folder.iterdir()) for name, folder in folders.items()})
    print_real_tape(data / "damaged" / "dropouts_sample.flac")
    print_click_repairs(options.seed, 1)


if __name__ == "__main__":
    main()
