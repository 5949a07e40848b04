"""Thumps."""

from dataclasses import replace

from spectroedit.model.findings import Finding
from spectroedit.reader.passages import Passage


def locate(_passage: Passage, findings: list[Finding]) -> list[Finding]:
    return [replace(each, mark=replace(each.mark, high=400)) for each in findings]
