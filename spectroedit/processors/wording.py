"""Findings in words, for the list, the banner, the command line and the report."""

from collections import Counter
from collections.abc import Iterable, Sequence

from spectroedit.model.chain import Edit
from spectroedit.model.findings import Finding
from spectroedit.processors import KINDS_OF_DAMAGE, REMOVALS

NO_DAMAGE = "no damage found"
_MOST_KINDS = 4
_NEARLY_ALL = 0.9


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def milliseconds(samples: int, rate: int) -> str:
    """Return a length for people: "0.8 ms", "85 ms", "1.2 s"."""
    value = 1000 * samples / rate
    if value >= 1000:
        return f"{value / 1000:.1f} s"
    return f"{value:.0f} ms" if value >= 9.95 else f"{max(value, 0.01):.{1 if value >= 0.1 else 2}f} ms"


def describe(findings: Sequence[Finding], rate: int) -> str:
    """Return what a mark held and what became of it: "3 clicks, 2.1 ms; tone, 2500 Hz"."""
    alike: dict[tuple[str | None, str], list[Finding]] = {}
    for finding in findings:
        alike.setdefault((finding.kind, _fate(finding)), []).append(finding)
    return "; ".join(_what(same, rate) + fate for (_, fate), same in alike.items()) or NO_DAMAGE


def not_found(kind: str) -> str:
    absent, row = f"no {KINDS_OF_DAMAGE[kind].sound} found", REMOVALS[kind]
    return f"{absent}: {row.advice}" if row.advice else absent


def name_of(proposal: Finding) -> str:
    return KINDS_OF_DAMAGE[proposal.kind].noun if proposal.kind else "similar"


def fault_names(edit: Edit) -> str:
    """Return in a word or two what a repair found: "click", "dropout +2". Its note says the rest."""
    kinds = list(dict.fromkeys(finding.kind for finding in edit.findings))
    if not kinds:
        return "" if edit.acts else "none"
    return name_of(edit.findings[0]) + (f" +{len(kinds) - 1}" if len(kinds) > 1 else "")


def tally(edits: Iterable[Edit]) -> str:
    """Return what several repairs came to: "5 × click, 1 × no damage found"."""
    counts: Counter[str] = Counter()
    for edit in edits:
        for finding in edit.findings:
            noun = KINDS_OF_DAMAGE[str(finding.kind)].noun
            counts[
                noun if finding.is_mended else f"{noun} {'in part' if finding.treatment else 'left alone'}"
            ] += max(len(finding.spans), 1)
        if not edit.findings:
            counts[edit.settings.method if edit.acts else NO_DAMAGE] += 1
    return ", ".join(f"{count:,} × {what}" for what, count in counts.most_common(_MOST_KINDS))


def _what(findings: list[Finding], rate: int) -> str:
    """Return "3 clicks, 2.1 ms", "hum, 50.02 Hz, −41 dBFS", "crackle, 1,204 ticks"."""
    first, count = findings[0], sum(each.count for each in findings)
    fault, spans = KINDS_OF_DAMAGE[str(first.kind)], [span for each in findings for span in each.spans]
    if spans and not count:
        length = milliseconds(sum(stop - start for start, stop in spans), rate)
        return f"{fault.noun if len(spans) == 1 else counted(len(spans), fault.noun)}, {length}"
    facts = [fault.sound]
    if first.hertz:
        pitches = (f"{pitch:.{fault.hertz_decimals}f}" for pitch in first.hertz)
        facts.append(" to ".join(dict.fromkeys(pitches)) + " Hz")
    if count and fault.unit:
        facts.append(counted(count, fault.unit))
    if first.level_db is not None:
        facts.append(f"{round(first.level_db)} dBFS".replace("-", "−"))
    if first.reduction_db is not None:
        change = f"{max(first.reduction_db if fault.in_cells else -first.reduction_db, 0):.0f} dB"
        facts.append(f"{change} taken out" if fault.in_cells else f"raised by up to {change}")
    return ", ".join(facts + _where(first))


def _where(finding: Finding) -> list[str]:
    """Return nothing for a fault that runs through all of its mark."""
    mark, stretches, facts = finding.mark, finding.stretches, []
    if stretches and sum(end - start for start, end in stretches) < _NEARLY_ALL * (mark.end - mark.start):
        count = f"in {len(stretches):,} stretches " if len(stretches) > 1 else ""
        facts.append(f"{count}from {stretches[0][0]:.1f} to {stretches[-1][1]:.1f} s")
    if stretches and mark.channels:
        *others, last = (str(channel + 1) for channel in mark.channels)
        numbers = f"{', '.join(others)} and {last}" if others else last
        facts.append(f"found only in channel{'s' if len(mark.channels) > 1 else ''} {numbers}")
    return facts


def _fate(finding: Finding) -> str:
    source = "" if finding.source is None else f", patched from {finding.source:.3f} s"
    harms = ", and ".join(f"{treatment} {harm}" for treatment, harm in finding.rejected)
    if finding.treatment is None:
        return f", left alone: {harms or 'nothing to restore'}"
    fate = source + (f", by {finding.treatment}, as {harms}" if harms else "")
    return f"{fate}, but some remains" if finding.remains else fate
