"""Lists the trials of an experiment: each clip under each mask, with each method."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from spectroedit.batch.jobs import MARK_SUFFIXES, Job, recordings_in
from spectroedit.formats.project import PROJECT_SUFFIX
from spectroedit.model.errors import InputError
from spectroedit.model.settings import Settings

GAP_COLUMNS = (1, 2, 3, 4, 5, 6)
CORRUPTED = "corrupted"


@dataclass(frozen=True, kw_only=True)
class Trial(Job):
    """`source` is the clip, `marks` the mask's file, and `output` where the restored audio goes."""

    clip: str
    mask: str
    method: str
    columns: int = 0  # of each gap, where the mask is generated
    settings: Settings | None = None  # of one of our methods; with none, the cells stay lost
    given: Path | None = None  # another method's output, which is only scored

    @property
    def record(self) -> Path:
        return self.output.parent.parent / "trials" / f"{self.output.stem}.json"


def list_trials(
    clips: Path,
    folder: Path,
    methods: Sequence[Settings],
    *,
    masks: Path | None = None,
    columns: Sequence[int] = GAP_COLUMNS,
    outputs: Sequence[Path] = (),
) -> tuple[list[Trial], list[Path]]:
    """Return the trials, and those files of `outputs` that belong to none.

    A folder that holds `clips` and `masks` stands for both.
    """
    if (clips / "clips").is_dir():
        clips, masks = clips / "clips", masks or (clips / "masks" if (clips / "masks").is_dir() else None)
    named = _by_name(list(recordings_in([clips], recursive=False, skip=folder)))
    files = _by_name(_mask_files(masks)) if masks else {}
    foreign = [path for each in outputs for path in recordings_in([each], recursive=False, skip=folder)]
    trials = []
    for clip, path in named.items():
        own = {name: (file, 0) for name, file in files.items() if _owner(name, list(named)) in (clip, None)}
        for mask, (file, count) in (own if masks else {f"mask{n}": (None, n) for n in columns}).items():
            rivals = [(CORRUPTED, None, None), *((each.method, each, None) for each in methods)]
            for method, settings, given in (*rivals, *_given(foreign, clip, mask)):
                output = folder / "audio" / f"{slug(method)}_{clip}_{mask}.wav"
                trials.append(
                    Trial(
                        path,
                        output,
                        file,
                        clip=clip,
                        mask=mask,
                        method=method,
                        columns=count,
                        settings=settings,
                        given=given,
                    )
                )
    used = {trial.given for trial in trials}
    return trials, [path for path in foreign if path not in used]


def slug(name: str) -> str:
    return re.sub(r"\W+", "-", name).strip("-")


def _by_name(paths: Sequence[Path]) -> dict[str, Path]:
    """Files that differ only in their suffix keep it in their name."""
    stems = [path.stem for path in paths]
    return {path.stem if stems.count(path.stem) == 1 else slug(path.name): path for path in paths}


def _mask_files(masks: Path) -> list[Path]:
    suffixes = tuple(each for each in MARK_SUFFIXES if each != PROJECT_SUFFIX)
    listed = sorted(masks.glob("[!.]*")) if masks.is_dir() else [masks] * masks.is_file()
    if not (files := [path for path in listed if path.name.lower().endswith(suffixes)]):
        raise InputError(f"{masks} holds no masks; give a folder of files that end in {', '.join(suffixes)}.")
    return files


def _owner(mask: str, clips: Sequence[str]) -> str | None:
    """A mask that is named after a clip, as the editor names it, belongs to that clip alone."""
    owners = [clip for clip in clips if re.match(rf"{re.escape(clip)}($|[\W_])", mask)]
    return max(owners, key=len, default=None)


def _given(files: Sequence[Path], clip: str, mask: str) -> Iterator[tuple[str, None, Path]]:
    """Yield the files named METHOD_CLIP_MASK. The method, and the mask's first words, may be left out."""
    for path in files:
        method, found, ending = f"_{path.stem}".partition(f"_{clip}_")
        if found and f"_{mask}".endswith(f"_{ending}"):
            folder = path.resolve().parent.name
            yield f"{method[1:]} ({folder})" if method else f"{folder} (given)", None, path
