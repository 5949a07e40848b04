"""What the scan finds, misses and invents, and what repairing it gains: python -m benchmarks.detection"""

import argparse
import importlib.util
import shutil
import sys
import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import soundfile

from benchmarks.data import data_folder
from benchmarks.tables import print_header, print_row
from spectroedit.model.findings import DEFAULT_SENSITIVITY, Finding, accepted
from spectroedit.reader.scan import scan
from spectroedit.model.arrays import Floats
from spectroedit.model.audio import ArrayAudio
from spectroedit.model.settings import Damage

# The scorer's kinds of damage, and what a scan should call each.
FAULTS = {
    "Clicks": (Damage.CLICK, ["click"]),
    "Dropouts, 5 to 300 ms": (Damage.DROPOUT, [f"dropout-{ms}" for ms in (5, 20, 50, 100, 300)]),
    "Beeps": (Damage.TONE, ["beep"]),
    "Splices": (Damage.SPLICE, ["glitch"]),
    "Tape dips": (Damage.DIP, ["tape-dip"]),
}
SENSITIVITIES = (0.25, DEFAULT_SENSITIVITY, 0.75)
ADECLICK = "ffmpeg -v error -y -i {audio} -af adeclick -c:a pcm_f32le {out}"
REPAIR = f"'{sys.executable}' -m spectroedit repair {{audio}} --detect -o {{out}}"


def load_scorer(data: Path) -> ModuleType:
    """Return the script that builds the cases, or end the benchmark with the reason."""
    path = data.resolve().parent / "tools" / "score_repairs.py"
    spec = importlib.util.spec_from_file_location(path.stem, path)
    if not (path.is_file() and spec and spec.loader):
        print(f"Skipped: {path} builds the cases, and is not there (docs/benchmarks.md).")
        sys.exit(0)
    scorer = sys.modules[path.stem] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(scorer)
    return scorer


def proposals_for(samples: Floats, rate: int) -> list[Finding]:
    return [proposal for step in scan(ArrayAudio(samples, rate)) for proposal in step.found]


def hits(case: Any, rate: int, proposals: Sequence[Finding]) -> list[list[Finding]]:
    """Return, for each event, the proposals that hold some of its damaged samples, in its band."""
    rows = []
    for ((start, end, low, high),) in case.events:
        first, stop = int(start * rate), int(end * rate)
        changed = (first + np.flatnonzero(case.damaged[first:stop] != case.clean[first:stop])) / rate
        touching = [
            each for each in proposals if each.mark.start < changed[-1] and changed[0] < each.mark.end
        ]
        rows.append(
            [each for each in touching if low is None or each.mark.low < (low + high) / 2 < each.mark.high]
        )
    return rows


def print_found(scorer: ModuleType, title: str, recordings: list[Floats], seeds: Iterable[int]) -> None:
    print_header(title, "Events", *(f"Found at {each}" for each in SENSITIVITIES), "Named rightly at 0.5")
    for name, (damage, kinds) in FAULTS.items():
        events = []
        for case in (scorer.build(kind, recordings, [], seed) for kind in kinds for seed in seeds):
            events += hits(case, scorer.RATE, proposals_for(case.damaged, scorer.RATE))
        found = [np.mean([bool(accepted(event, each)) for event in events]) for each in SENSITIVITIES]
        named = np.mean([any(each.kind is damage for each in accepted(event)) for event in events])
        print_row(name, len(events), *(f"{share:.1%}" for share in (*found, named)))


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


def print_click_repairs(
    scorer: ModuleType, collections: dict[str, list[Floats]], seeds: Iterable[int]
) -> None:
    if not shutil.which("ffmpeg"):
        print("\nSkipped the comparison with adeclick: ffmpeg is not installed.")
        return
    print_header(
        "Clicks, SNR / LSD in dB", "Untouched", "`adeclick`", "`repair --detect`", "Least lead of a seed"
    )
    for name, recordings in collections.items():
        scores = []
        for case in (scorer.build("click", recordings, [], seed) for seed in seeds):
            with tempfile.TemporaryDirectory() as folder:
                outputs = [scorer.run(each, case, Path(folder) / "click")[0] for each in (ADECLICK, REPAIR)]
            scores.append([scorer.score(case, output) for output in (case.damaged, *outputs)])
        lead = min(ours[0] - theirs[0] for _, theirs, ours in scores)
        print_row(name, *(f"{snr:.1f} / {lsd:.2f}" for snr, lsd in np.mean(scores, axis=0)), f"{lead:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    seeds = parser.parse_args().seeds
    data = data_folder()
    scorer = load_scorer(data)
    folders = {"Clean recordings": data / "clean", "The paper's clips": data / "paper" / "clips"}
    recordings = {name: scorer.audio_in(folder) for name, folder in folders.items()}
    for name in folders:
        print_found(scorer, name, recordings[name], seeds)
    print_false_alarms({name: sorted(folder.iterdir()) for name, folder in folders.items()})
    print_real_tape(data / "damaged" / "dropouts_sample.flac")
    print_click_repairs(scorer, recordings, seeds)


if __name__ == "__main__":
    main()
