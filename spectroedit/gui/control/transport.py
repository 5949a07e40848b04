"""Playback, and the choice of what is heard."""

from collections.abc import Callable, Mapping
from functools import partial
from weakref import WeakKeyDictionary

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtGui import QActionGroup

from spectroedit.document.document import Document
from spectroedit.document.versions import CORRUPTED, ORIGINAL, REPAIRED
from spectroedit.formats.production import speakers
from spectroedit.gui.commands import ROLLS, Commands
from spectroedit.gui.icons import icon
from spectroedit.gui.messages import Banner
from spectroedit.gui.session import REMOVED, SOLO, Session
from spectroedit.gui.worker import Worker
from spectroedit.model.audio import Audio, duration
from spectroedit.model.marks import Mark
from spectroedit.model.monitoring import Monitoring
from spectroedit.model.time_map import TimeMap, spliced
from spectroedit.playback.devices import PlaybackError, output_devices, silence_reason
from spectroedit.playback.monitors import SoloAudio
from spectroedit.playback.player import Player

_TICK_MS = 30
DEFAULT_ROLL = 1.0
_LEAST_ROLL = 0.25  # around a repair, which may be too short to be heard alone


class Transport(QObject):
    moved = Signal()
    changed = Signal()  # playing or not, or the reason for silence
    monitoring_changed = Signal()
    failed = Signal(object)

    def __init__(self, session: Session, commands: Commands, banner: Banner) -> None:
        super().__init__(session)
        self._session, self._commands = session, commands
        self.player = Player()
        self.cursor = 0.0
        self.roll = DEFAULT_ROLL  # seconds that are played before and after a selection
        self.around: Mark | None = None  # what the present playback is about
        self.monitoring = Monitoring()
        self.plays_selection = False  # it was chosen since the playhead was last placed
        self.silence: str | None = None
        self._guests: Mapping[str, Audio] | None = None
        self._afterwards: Callable[[bool], None] | None = None
        self._heard: tuple[Audio, Monitoring, TimeMap] | None = None
        self._map = session.time_map  # the player counts in the result's frames
        self._first_frame, self._end_seconds = 0, 0.0
        self._document = session.document
        self._left_at: WeakKeyDictionary[Document, float] = WeakKeyDictionary()
        self._timer = QTimer(self, interval=_TICK_MS)
        self._timer.timeout.connect(self._tick)
        commands.bind(
            play=self.toggle,
            play_around=lambda: self.play_around(session.focus) if session.focus else None,
            all_channels=lambda: self.monitor(Monitoring()),
            **{name: partial(self.set_roll, seconds) for name, seconds in ROLLS.items()},
            rewind=lambda: self.seek(0.0, 0.0),
            flip=lambda: session.listen_to(REPAIRED if session.listening == ORIGINAL else ORIGINAL),
            **{name: partial(session.listen_to, name) for name in (ORIGINAL, REPAIRED)},
            **{name: partial(self._monitor, name) for name in (CORRUPTED, REMOVED, SOLO)},
        )
        commands["loop"].toggled.connect(self._set_loop)
        commands.submenus["devices"].aboutToShow.connect(self._list_devices)
        self.failed.connect(banner.fail)
        session.opened.connect(self._reset)
        session.chosen.connect(self.follow_selection)
        for signal in (session.versions_changed, session.listening_changed, session.selection_changed):
            signal.connect(self._follow_session)
        self.set_roll(self.roll)

    @property
    def playing(self) -> bool:
        return self._timer.isActive()

    @property
    def position(self) -> float:
        return self._map.to_source(self.player.position) / self._map.rate if self.playing else self.cursor

    def look_for_a_device(self) -> None:
        Worker(self, lambda _: silence_reason(), on_done=self._get_ready, on_error=self.failed.emit)

    def set_roll(self, seconds: float) -> None:
        if name := next((name for name, each in ROLLS.items() if each == seconds), None):
            self.roll = seconds
            self._commands[name].setChecked(True)

    def monitor(self, monitoring: Monitoring) -> None:
        self.monitoring = monitoring
        self._follow_session()
        self.monitoring_changed.emit()

    def follow_selection(self) -> None:
        """Have Space play what is selected, until the playhead is placed again."""
        self.plays_selection = True

    def toggle(self) -> None:
        if self.playing:
            self.stop()
        elif stretch := self._session.stretch:
            self.play(stretch)
        elif self.plays_selection and (selected := self._session.selected):
            self._play_with_roll(selected, self.roll if selected.end > selected.start else DEFAULT_ROLL)
        else:
            self._play_on()

    def play_from(self, seconds: float) -> None:
        self.stop()
        self.seek(seconds, seconds)
        self.toggle()

    def play_around(self, mark: Mark, afterwards: Callable[[bool], None] | None = None) -> None:
        self._play_with_roll(mark, max(self.roll, _LEAST_ROLL), afterwards)

    def _play_with_roll(
        self, mark: Mark, roll: float, afterwards: Callable[[bool], None] | None = None
    ) -> None:
        """The roll is sound that is heard, so it reaches past what is cut."""
        time_map = self._map
        start = time_map.source_seconds(max(time_map.result_seconds(mark.start, is_end=True) - roll, 0))
        end = time_map.source_seconds(time_map.result_seconds(mark.end) + roll)
        self.play(Mark(min(start, mark.start), end), afterwards, around=mark)

    def _play_on(self) -> None:
        self.play(Mark(self.cursor, max(self.cursor, duration(self._session.source))))

    def play(
        self, stretch: Mark, afterwards: Callable[[bool], None] | None = None, *, around: Mark | None = None
    ) -> None:
        """`afterwards` learns whether this playback reached its end, and keeps it from looping."""
        self._conclude(reached_end=False)
        self.around = around
        self._afterwards, self._end_seconds = afterwards, stretch.end
        self._set_loop()
        self._start_player(stretch.start)
        self._timer.start()
        self._announce()

    def stop(self, *, reached_end: bool = False) -> None:
        self.player.stop()
        self._timer.stop()
        self._announce()
        self._conclude(reached_end=reached_end)

    def seek(self, start: float, end: float) -> None:
        """Place the playhead, and select up to `end` if that is later."""
        self.cursor, session = start, self._session
        if end > start:
            session.select_stretch(Mark(start, end))
        elif session.stretch:
            session.select()
        self.plays_selection = False
        if self.playing and session.stretch:
            self.play(session.stretch)
        elif self.playing:
            self._play_on()
        self._announce()

    def lend(self, versions: Mapping[str, Audio] | None) -> None:
        """Play other versions than the session's, until None is given."""
        self._guests, self._heard = versions, None
        if versions:
            self._map = TimeMap(self._session.source)
            self.player.set_versions(versions, speakers(self._session.source))
        self._follow_session()

    def _start_player(self, seconds: float) -> None:
        rate = self._map.rate
        self._first_frame = round(self._map.to_result(round(seconds * rate), is_end=True))
        self.player.play(self._first_frame, round(self._map.to_result(round(self._end_seconds * rate))))

    def _conclude(self, *, reached_end: bool) -> None:
        afterwards, self._afterwards = self._afterwards, None
        if afterwards:
            afterwards(reached_end)

    def _tick(self) -> None:
        ended = not self.player.playing  # asked first: a failure is noted before the playback ends
        try:
            self.player.poll()
        except PlaybackError as error:
            self._set_silence(str(error))
            self.failed.emit(error)
            self.stop()
            return
        if ended:
            self.stop(reached_end=True)
        elif self.silence and self.player.position > self._first_frame:
            self._set_silence(None)
        self.moved.emit()

    def _announce(self) -> None:
        self._commands["play"].setIcon(icon("stop" if self.playing else "play"))
        self.changed.emit()
        self.moved.emit()

    def _set_loop(self) -> None:
        self.player.loop = self._commands["loop"].isChecked() and self._afterwards is None

    def _get_ready(self, silence: str | None) -> None:
        self._set_silence(silence)
        if not silence:
            self.player.prepare()

    def _set_silence(self, reason: str | None) -> None:
        self.silence = reason
        self.changed.emit()

    def _monitor(self, name: str) -> None:
        self._session.listen_to(REPAIRED if self._session.listening == name else name)

    def _reset(self) -> None:
        self.stop()
        self._left_at[self._document], self._document = self.cursor, self._session.document
        cursor = self._left_at.get(self._document, 0.0)
        self.seek(cursor, cursor)
        self.monitor(Monitoring())

    def _follow_session(self) -> None:
        session, listening = self._session, self._session.listening
        self._commands[listening].setChecked(True)
        self._commands[CORRUPTED].setVisible(CORRUPTED in session.versions)
        self._commands.enable(play_around=session.focus, all_channels=self.monitoring != Monitoring())
        if self._guests is not None:
            return
        audio = session.shown.audio
        if listening == SOLO:
            edits = [edit for edit in session.state.edits if not edit.splices]
            audio = SoloAudio(audio, session.state.marks or session.regions or [edit.mark for edit in edits])
        if (heard := (audio, self.monitoring, session.time_map)) != self._heard:
            position, has_moved = self.position, session.time_map.given != self._map.given
            self._heard, self._map = heard, session.time_map
            timed = spliced(audio, self._map, inserts=listening == REPAIRED)
            self.player.set_versions({listening: timed}, speakers(session.source), self.monitoring)
            if has_moved and self.playing:
                self._start_player(position)

    def _list_devices(self) -> None:
        menu = self._commands.submenus["devices"]
        menu.clear()
        group = menu.findChild(QActionGroup) or QActionGroup(menu)
        for name in (None, *output_devices()):
            action = menu.addAction((name or "The system's default").replace("&", "&&"))
            action.setCheckable(True)
            action.setChecked(name == self.player.device)
            action.setActionGroup(group)
            action.triggered.connect(lambda _checked=False, name=name: setattr(self.player, "device", name))
