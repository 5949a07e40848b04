"""What the list of repairs says of a step."""

from spectroedit.model.chain import Edit
from spectroedit.processors import PROCESSORS
from spectroedit.processors.options import CHANGE_DB, FADE, TONE_SECONDS
from spectroedit.processors.wording import counted, fault_names


def title_of(edit: Edit) -> str:
    """Return the fault that was treated, and the method unless it chose for itself."""
    processor = PROCESSORS.get(edit.settings.method)
    if processor is None:  # a project may name one that this version lacks
        return edit.settings.method
    if processor.removes or processor.is_plain_edit:
        return processor.title
    found = fault_names(edit) if edit.acts or edit.findings else "nothing found"
    return found if processor.chooses and found else ", ".join(filter(None, (found, processor.title)))


def amount_of(edit: Edit) -> str:
    settings, findings = edit.settings, edit.findings
    if settings.method == "gain":
        return f"{settings[CHANGE_DB]:+g} dB".replace("-", "−")
    if settings.method == "insert":
        return f"{settings[TONE_SECONDS]:g} s"
    if settings.method == "fade":
        return str(settings[FADE])
    if changes := [each.reduction_db for each in findings if each.reduction_db is not None]:
        return f"{-max(changes, key=abs):+z.0f} dB".replace("-", "−")
    if (count := sum(each.count or len(each.spans) for each in findings)) > 1:
        return counted(count, "spot")
    return "" if edit.acts else "nothing"
