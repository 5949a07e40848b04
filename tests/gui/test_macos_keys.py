import runpy
import sys

from spectroedit.gui import commands

# The system takes these before any program sees them. Qt calls Command "Ctrl", and Control "Meta".
TAKEN = {"F11", "Ctrl+H", "Ctrl+Alt+H", "Ctrl+Alt+D", "Ctrl+Space", "Ctrl+Tab", "Ctrl+Shift+Q", "Ctrl+Meta+F"}
TAKEN |= {"Ctrl+Shift+3", "Ctrl+Shift+4", "Ctrl+Shift+5", "Ctrl+F5", "Meta+Left", "Meta+Right"}


def test_no_command_has_a_key_that_macos_keeps(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    menus = runpy.run_path(commands.__file__)["MENUS"]
    entries = [entry for menu in menus.values() for entry in menu if entry]
    entries += [inner for entry in entries for inner in getattr(entry, "entries", ())]
    keys = {entry.name: set(getattr(entry, "keys", "").split()) for entry in entries}
    assert keys["present"]
    assert not {name for name in keys if keys[name] & TAKEN}
