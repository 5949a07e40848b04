import random
from contextlib import contextmanager

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from spectroedit import resources
from spectroedit.document.autosave import abandoned_work
from spectroedit.folders import user_folder
from spectroedit.formats.project import load_project
from spectroedit.gui import launcher
from spectroedit.gui.commands import MENUS, Submenu
from spectroedit.gui.worker import Worker
from spectroedit.model.chain import Edit
from spectroedit.model.marks import Mark
from spectroedit.model.monitoring import Monitoring
from spectroedit.model.settings import Settings
from tests.formats.cue_files import cue_chunks, wave_with
from tests.gui.driver import answer, cells, dialogs, propose, type_into, wait_until
from tests.signals import RATE, chord

SEED = 0
COMMANDS = [
    command.name
    for entries in MENUS.values()
    for entry in filter(None, entries)
    for command in (entry.entries if isinstance(entry, Submenu) else [entry])
]


def outline(state):
    """What a state comes to, in terms that survive a file."""
    edits = tuple((edit.mark, edit.settings, edit.enabled, len(edit.patches)) for edit in state.edits)
    return state.marks, edits, tuple(proposal.mark for proposal in state.found), state.cues


def autosaved():
    journals = (user_folder("state") / "autosave").glob("*/work.spectroedit")
    histories = (load_project(path, unfinished=True).history for path in journals)
    return {outline(step.state) for history in histories for step in history.entries}


def finish(editor):
    wait_until(lambda: all(job.is_over for job in editor.window.findChildren(Worker)))


def do_some_work(editor):
    editor.window.marking.add_typed(Mark(0.3, 0.4))
    editor.press("Shift+S")
    finish(editor)
    editor.window.marking.add_typed(Mark(0.8, 0.9, 500, 900))
    propose(editor, Mark(1.2, 1.21, kind="click"), Mark(1.5, 1.51, kind="click"))


@contextmanager
def random_answers(rng):
    """Give any answer to a question, and leave other dialogs. Yield the answers."""
    answers, timer = [], QTimer(interval=2)

    def look():
        dialog = QApplication.activeModalWidget()
        if isinstance(dialog, QMessageBox):
            chosen = rng.choice(dialog.buttons())
            answers.append(chosen.text())
            chosen.click()
        elif dialog and dialog.windowTitle() != "SpectroEdit":  # which is that of a progress bar
            dialog.reject()
        if dialog:
            QTimer.singleShot(2, look)  # a timer does not fire again while its slot waits for the next dialog

    timer.timeout.connect(look)
    timer.start()
    try:
        yield answers
    finally:
        timer.stop()


def ways_to_enable(editor):
    session, commands = editor.session, editor.window.commands

    def run(*names):
        for name in names:
            commands[name].trigger()
            finish(editor)

    def mark(start):
        editor.window.marking.add_typed(Mark(start, start + 0.02))

    def copy():
        mark(1.8)
        run("copy")
        editor.window.transport.seek(0.1, 0.1)

    def repair_nothing():
        empty = Edit(Mark(2.5, 2.52), Settings(), ())
        session.document.finish_repair("Repair", (), [empty], (*session.state.edits, empty))
        session.select(edit=empty)

    return [
        lambda: session.select(session.state.marks),
        lambda: session.select(edit=next(iter(session.state.edits), None)),
        lambda: run("next"),
        lambda: run("next_cue"),
        lambda: run("undo"),
    ], [
        lambda: do_some_work(editor),
        lambda: run("next"),
        copy,
        lambda: editor.window.files.open_all([editor.window.files.recording.path, resources.demo()]),
        lambda: editor.window.transport.monitor(Monitoring(muted=frozenset([0]))),
        lambda: editor.window.restore.switch("hum", True),
        repair_nothing,
        lambda: run("simulate"),
        lambda: (mark(2.2), commands["repair_selected"].trigger()),
        lambda: finish(editor),
    ]


def test_no_command_loses_unsaved_work(launch, tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "install_launcher", lambda: tmp_path)
    take = wave_with(tmp_path / "take.wav", chord(channels=1), cue_chunks((RATE, 100, b"cue")))
    rng, editor, file, pressed = random.Random(SEED), launch(), None, set()
    for name in rng.sample(COMMANDS, len(COMMANDS)):
        if not editor.window.isVisible():
            editor = launch()
        window, action = editor.window, editor.window.commands[name]
        window.commands["present"].setChecked(False)
        if file not in window.files.opened:
            editor.open(take)
            file = window.files.current
            do_some_work(editor)
        window.files.show(file)
        cheap, dear = ways_to_enable(editor)
        rng.choice(cheap)()
        for prepare in (*cheap, *dear):
            if not action.isEnabled():
                prepare()
        before, steps = editor.session.state, list(file.document.history.entries)
        pressed |= {name} if action.isEnabled() else set()
        with random_answers(rng) as answers:
            action.trigger()
            finish(editor)
        if file not in window.files.opened:
            assert any(each.startswith("Discard") for each in answers), name
            continue
        assert before in [step.state for step in file.document.history.entries], f"{name} cannot be undone"
        assert max(len(step.state.edits) for step in file.document.remembered) >= max(
            len(step.state.edits) for step in steps
        ), name
        assert file.has_unsaved_work, name
        wait_until(lambda file=file: file.is_autosaved)
        assert {outline(before), outline(file.document.state)} <= autosaved(), name
    assert set(COMMANDS) - pressed == set(), "teach `ways_to_enable` what these need"


@pytest.mark.parametrize("keys", [["F5"], ["Ctrl+Z"] * 5])
def test_work_that_was_taken_back_is_still_asked_about_and_autosaved(editor, keys):
    do_some_work(editor)
    work, file = outline(editor.session.state), editor.window.files.current
    with dialogs(*[answer("Reset")] * (keys == ["F5"])):
        editor.press(*keys)
    assert not editor.edits
    with dialogs(answer("Cancel")):
        editor.press("Ctrl+Q")
    wait_until(lambda: file.is_autosaved)
    assert work in autosaved()
    with dialogs(answer("Discard")):
        editor.press("Ctrl+Q")
    assert not abandoned_work()


def test_the_experiment_asks_before_it_takes_over_a_job_and_undo_gives_the_job_back(clean_editor):
    editor = clean_editor
    editor.draw("T", (0.3, 500), (0.4, 500))
    editor.press("Shift+S")
    finish(editor)
    job = editor.session.state, editor.session.settings
    with dialogs(answer("Cancel")):
        editor.press("Ctrl+2")
    assert (editor.session.state, editor.session.settings) == job
    with dialogs(answer("Set it up")):
        editor.press("Ctrl+2")
    experiment = editor.session.settings
    assert (experiment.simulate_loss, experiment.method) == (True, "janssen-tf")
    editor.press("Ctrl+Z")
    assert (editor.session.state, editor.session.settings) == job
    editor.press("Ctrl+Y")
    assert editor.session.settings == experiment


def test_undo_and_space_still_work_after_typing_in_a_field(editor):
    editor.draw("T", (0.3, 500), (0.4, 500))
    form, transport = editor.window.lists.form, editor.window.transport
    type_into(form.text, "thud")
    editor.press("Shift+S")
    finish(editor)
    editor.press("Ctrl+Z", "Ctrl+Z")
    assert [mark.label for mark in editor.marks] == [""]
    assert QApplication.focusWidget() is editor.timeline
    form.fields["start"].setFocus()
    editor.press("Ctrl+Z", "Space")
    assert (editor.marks, transport.playing) == ((), True)


def test_the_history_names_its_steps_goes_to_any_and_keeps_what_a_new_step_replaced(editor):
    do_some_work(editor)
    work, table = editor.session.state, editor.window.lists.history
    editor.press("Ctrl+Shift+H")
    assert [name.split(" at ")[0] for (name,) in cells(table)] == [
        "Open",
        "Mark",
        "Silence",
        "Mark",
        "Find damage",
    ]
    editor.click_row(table, 0)
    assert (editor.marks, editor.edits) == ((), ())
    editor.draw("B", (2, 500))
    assert cells(table)[2] == ["Undone and replaced: Find damage"]
    editor.click_row(table, 2)
    assert editor.session.state is work
