"""Brings a cell mask in and out on its own STFT, and never moves it to another unasked."""

from dataclasses import replace

from PySide6.QtWidgets import QWidget

from spectroedit.document.scores import real_repairs
from spectroedit.dsp.stft import Stft
from spectroedit.formats.marks.masks import Mask
from spectroedit.gui.messages import ask
from spectroedit.gui.session import Session
from spectroedit.model.errors import InputError
from spectroedit.model.settings import LOSS_WINDOW
from spectroedit.processors.cell_grid import describe_stft, loss_stft, with_loss_stft
from spectroedit.processors.wording import counted

_ADOPT, _REGRID = "Replace my mask with it", "Move it to the present STFT"


def take_mask(parent: QWidget, session: Session, mask: Mask, name: str) -> str | None:
    """Return what was done, or None if the user called it off."""
    state, settings, present = session.state, session.settings, loss_stft(session.settings)
    source = "was made for" if mask.is_recorded else "does not name its STFT; its size fits"
    origin, news = f"{source} {describe_stft(mask.stft)}", f"Imported {counted(len(mask.marks), 'mark')}"
    can_adopt = mask.stft.size in LOSS_WINDOW.choices
    has_mask = (settings.simulate_loss and state.marks) or real_repairs(state.edits) != state.edits
    if mask.stft != present and (has_mask or not can_adopt):
        question = f"{name} {origin}. The present STFT has {describe_stft(present)}, and so other cells."
        answer = ask(parent, question, *[_ADOPT] * can_adopt, _REGRID, safe=False)
        if answer is None:
            return None
        if answer == _REGRID:
            session.document.add_marks("Import a mask", mask.marks)
            return f"{news} from {name}, moved to {describe_stft(present)}."
        state = replace(state, marks=(), edits=real_repairs(state.edits))
    marks = tuple(dict.fromkeys((*state.marks, *mask.marks)))
    session.set_state_and_settings(
        "Import a mask", replace(state, marks=marks), with_loss_stft(settings, mask.stft)
    )
    return f"{news} from {name}. It {origin}" + (", which is now in use." if mask.stft != present else ".")


def stft_of_mask(session: Session) -> Stft:
    """Return the STFT on which the filled gaps were solved, and the waiting ones are shown."""
    stfts = {loss_stft(edit.settings) for edit in session.state.edits if edit.knocked_out}
    if session.state.marks or not stfts:
        stfts.add(loss_stft(session.settings))
    if len(stfts) > 1:
        raise InputError(
            f"One mask cannot hold gaps of {' and of '.join(sorted(map(describe_stft, stfts)))}; "
            "F5 puts them all on the present STFT."
        )
    return stfts.pop()
