"""One listener's ratings of shuffled versions, gap by gap, and the table that gathers all listeners."""

import csv
import random
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from spectroedit.document.versions import Version
from spectroedit.formats.atomic import atomic_write
from spectroedit.formats.marks.text import guard_formula
from spectroedit.formats.source import explain
from spectroedit.model.errors import InputError

_COLUMNS = ["listener", "recording", "gap", "stimulus", "condition", "rating"]
_ENCODING = "utf-8-sig"  # with the mark, a spreadsheet reads any name


class BlindTest:
    def __init__(
        self,
        versions: Mapping[str, Version],
        reference: Version | None,
        shuffler: random.Random | None = None,
        earlier: Sequence["BlindTest"] = (),
    ) -> None:
        self.versions, self.reference = dict(versions), reference  # by their true names
        self._shuffler, self._earlier = shuffler or random.Random(), earlier
        self._orders: dict[str, list[str]] = {}  # by gap
        self.is_saved = True
        self._ratings: dict[str, dict[int, int]] = {}  # by gap, then by key
        self._written: list[list[str]] = []

    def next_listener(self) -> "BlindTest":
        """Ratings that were discarded count in no summary."""
        return BlindTest(
            self.versions, self.reference, self._shuffler, [*self._earlier, *[self] * self.is_saved]
        )

    def order(self, gap: str) -> list[str]:
        """Return the names behind the keys. Each gap has its own, or one answer would give the next away."""
        if gap not in self._orders:
            self._orders[gap] = self._shuffler.sample(list(self.versions), len(self.versions))
        return self._orders[gap]

    def summary(self) -> tuple[dict[str, list[int]], int]:
        """Return all listeners' ratings of each version, and how many listeners gave any."""
        listeners = [each for each in (*self._earlier, self) if each._ratings]
        ratings: dict[str, list[int]] = {name: [] for name in self.versions}
        for each in listeners:
            for gap, rated in each._ratings.items():
                for key, rating in rated.items():
                    ratings[each.order(gap)[key - 1]].append(rating)
        return ratings, len(listeners)

    def rating(self, gap: str, key: int) -> int | None:
        return self._ratings.get(gap, {}).get(key)

    def rate(self, gap: str, key: int, rating: int) -> None:
        self._ratings.setdefault(gap, {})[key] = rating
        self.is_saved = False

    @property
    def unrated(self) -> int:
        """How many ratings are missing from the gaps that have any."""
        return sum(len(self.versions) - len(ratings) for ratings in self._ratings.values())

    def save(self, path: Path, recording: str, listener: str = "") -> str:
        """Add the ratings to the table, in place of those saved before, and return the listener's name.

        A listener without a name gets the first free number.
        """
        if not self._ratings:
            raise InputError("Nothing is rated yet; move a slider first.")
        rows = _read(path)
        for row in self._written:
            if row in rows:
                rows.remove(row)
        taken = {row[0] for row in rows}
        listener = listener or next(str(number) for number in count(1) if str(number) not in taken)
        own = [
            [
                guard_formula(listener),
                guard_formula(recording),
                gap,
                str(key),
                guard_formula(name),
                str(rated.get(key, "")),
            ]
            for gap, rated in self._ratings.items()
            for key, name in enumerate(self.order(gap), 1)
        ]
        with (
            atomic_write(path) as temporary,
            temporary.open("w", encoding=_ENCODING, errors="replace", newline="") as file,
        ):
            csv.writer(file).writerows([_COLUMNS, *rows, *own])
        self._written, self.is_saved = own, True
        return listener


def _read(path: Path) -> list[list[str]]:
    foreign = InputError(f"{path.name} is not a table of these ratings; choose another name.")
    try:
        with path.open(encoding=_ENCODING, newline="") as file:
            rows = [row for row in csv.reader(file) if row]
    except FileNotFoundError:
        return []
    except OSError as error:
        raise InputError(f"Cannot read {path}: {explain(error)}.") from error
    except (UnicodeError, csv.Error) as error:
        raise foreign from error
    if rows[:1] not in ([], [_COLUMNS]):
        raise foreign
    return rows[1:]
