"""What the editor remembers between runs. A missing or damaged value falls back to its default."""

import json
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeVar, cast

from PySide6.QtCore import QByteArray, QSettings

from spectroedit.folders import user_folder
from spectroedit.model.options import Option

_Value = TypeVar("_Value")


class Preferences:
    def __init__(self) -> None:
        self._store = QSettings(str(user_folder("config") / "preferences.ini"), QSettings.Format.IniFormat)

    def get(self, key: str, default: _Value) -> _Value:
        try:
            value = json.loads(str(self._store.value(key)))
        except ValueError:
            return default
        return value if type(value) is type(default) else default

    def set(self, key: str, value: object) -> None:
        self._store.setValue(key, json.dumps(value))

    def get_bytes(self, key: str) -> QByteArray:
        value = self._store.value(key)
        return value if isinstance(value, QByteArray) else QByteArray()

    def set_bytes(self, key: str, value: QByteArray) -> None:
        self._store.setValue(key, value)

    def restored(self, key: str, default: _Value) -> _Value:
        """Return a dataclass with its stored fields, as far as they still pass its own checks."""
        record: Any = default
        stored: dict[str, Any] = self.get(key, {})
        for name, value in stored.items():
            if type(value) is type(getattr(default, name, ...)):
                with suppress(TypeError, ValueError):
                    record = replace(record, **{name: value})
        return cast(_Value, record)

    def restored_options(self, key: str, options: Iterable[Option]) -> dict[Option, Any]:
        """What is automatic by default starts so again: forgotten, it would spoil the next repair."""
        stored: dict[str, Any] = self.get(key, {})
        values = {}
        for option in options:
            values[option] = option.default
            if type(value := stored.get(option.name)) is type(option.default):
                with suppress(ValueError, OverflowError):
                    option.checked(value)
                    values[option] = value
        return values

    def remember(self, key: str, values: Mapping[str, Any], *, omit: Collection[str] = ()) -> None:
        self.set(key, {name: value for name, value in values.items() if name not in omit})

    def flush(self) -> None:
        self._store.sync()
