"""`spectroedit repair` and `spectroedit detect`."""

from argparse import Namespace
from collections.abc import Hashable, Sequence
from contextlib import closing
from pathlib import Path

from spectroedit.batch.jobs import identities, identity, require_writable
from spectroedit.batch.outcome import Status, write_report
from spectroedit.batch.planning import Plan, plan_marks, plan_outputs
from spectroedit.batch.pool import run_jobs
from spectroedit.batch.signals import kills_as_interrupts
from spectroedit.batch.work import DetectWork, RepairWork, Work
from spectroedit.cli.console import Console
from spectroedit.cli.exits import BAD_INPUT, FAILED
from spectroedit.cli.long_runs import LongRunApproval
from spectroedit.engine.steps import cut_marks
from spectroedit.formats.export import EXPORT_FORMATS
from spectroedit.formats.marks import MARK_FORMATS
from spectroedit.formats.noise_file import read_noise_print
from spectroedit.formats.presets import read_preset
from spectroedit.model.delivery import BITS, DELIVERY_OPTIONS
from spectroedit.model.errors import InputError
from spectroedit.model.findings import DEFAULT_SENSITIVITY
from spectroedit.model.preset import Preset, overruled
from spectroedit.model.settings import Settings
from spectroedit.processes import usable_cores
from spectroedit.processors import (
    GIVEN_OPTIONS,
    REMOVAL_WORDS,
    REMOVALS,
    find_processor,
    make_settings,
    removal_settings,
)
from spectroedit.processors.options import NOISE_PRINT, NOISE_SAMPLE, STRENGTH

_DELIVERY_FLAGS = [option.name for option in DELIVERY_OPTIONS]


def repair(options: Namespace) -> int:
    settings = _settings(options)
    if options.sensitivity is not None and not (options.detect or options.chain):
        raise InputError("--sensitivity belongs to --detect; add that, or leave it out.")
    _check_belonging(options)
    preset, cuts = _preset(options, settings), cut_marks(options.cut or ())
    plan = _plan(options, [kind.suffix for kind in EXPORT_FORMATS], default_suffix=preset.suffix)
    delivers = any(getattr(options, name) is not None for name in ("chain", "tag", *_DELIVERY_FLAGS))
    needs_marks = not (options.detect or options.remove or cuts or delivers)
    if needs_marks and not (options.mask or plan.folder):
        raise InputError(
            f"Nothing says where {options.audio[0]} is damaged; add --mask MARKS, --detect or --remove KINDS."
        )
    plan = plan_marks(plan, options.mask, required=needs_marks)
    console = Console(plan, "repair", quiet=options.quiet)
    method = find_processor(settings.method)
    work = RepairWork(
        settings=settings,
        inputs=_inputs(plan),
        preset=preset,
        cuts=tuple(cuts),
        window=options.window,
        encoding=options.encoding,
        overwrite_source=options.overwrite_source,
        approve=LongRunApproval(settings, console, len(plan.jobs), ask=not options.yes)
        if method.slow
        else None,
    )
    return _run(work, plan, console, options, in_parallel=method.parallel)


def detect(options: Namespace) -> int:
    plan = _plan(options, [kind.suffix for kind in MARK_FORMATS], default_suffix=".txt")
    work = DetectWork(sensitivity=_sensitivity(options), inputs=_inputs(plan), dialogue=options.dialogue)
    return _run(work, plan, Console(plan, "mark", quiet=options.quiet), options, in_parallel=True)


def _preset(options: Namespace, settings: Settings) -> Preset:
    """Return the one that is named, or an empty one, with the flags over it."""
    given = {name: getattr(options, name) for name in (*_DELIVERY_FLAGS, "gain", "dither")}
    return overruled(
        read_preset(options.chain) if options.chain else Preset(),
        sensitivity=_sensitivity(options) if options.detect else options.sensitivity,
        removals=removal_settings(options.remove or {}, settings),
        **given,
        subtype=BITS.get(options.bits),
        tags=options.tag,
    )


def _check_belonging(options: Namespace) -> None:
    """An option of a removal that was not asked for would do nothing, unnoticed."""
    flags = {"noise_file": NOISE_SAMPLE} | {
        option.name: option
        for kind in REMOVALS
        for option in REMOVALS[kind].options
        if option is not STRENGTH
    }
    for name, option in flags.items():
        users = {word: kind for word, kind in REMOVAL_WORDS.items() if option in REMOVALS[kind].options}
        is_used = options.treat_as in users.values() or set(users) & set(options.remove or ())
        if getattr(options, name, None) is not None and not is_used:
            raise InputError(
                f"--{name.replace('_', '-')} belongs to --remove {' or '.join(users)}, or to --treat-as "
                f"{' or '.join(users.values())}; add one, or leave it out."
            )


def _settings(options: Namespace) -> Settings:
    given = {name: getattr(options, name) for name in ("method", "simulate_loss", *GIVEN_OPTIONS)}
    given["loss_window"] = options.window if options.simulate_loss else None
    if options.noise_file:
        given |= {NOISE_PRINT.name: read_noise_print(options.noise_file, given.pop(NOISE_SAMPLE.name))}
    return make_settings(**{name: value for name, value in given.items() if value is not None})


def _sensitivity(options: Namespace) -> float:
    return DEFAULT_SENSITIVITY if options.sensitivity is None else float(options.sensitivity)


def _plan(options: Namespace, suffixes: Sequence[str], *, default_suffix: str | None) -> Plan:
    if options.format and options.format not in suffixes:
        choices = ", ".join(dict.fromkeys(suffix[1:] for suffix in suffixes))
        raise InputError(f"There is no format {options.format[1:]!r}; choose from {choices}.")
    suffix = options.format or default_suffix
    plan = plan_outputs(options.audio, options.output, suffix=suffix, recursive=options.recursive)
    if options.format and not plan.folder and not options.output.lower().endswith(options.format):
        raise InputError(f"{options.output} does not end in {options.format}; rename it, or drop --format.")
    return plan


def _inputs(plan: Plan) -> frozenset[Hashable]:
    return identities(path for job in plan.jobs for path in (job.source, job.marks))


def _run(work: Work, plan: Plan, console: Console, options: Namespace, *, in_parallel: bool) -> int:
    cores = options.jobs or usable_cores()
    processes = min(cores, len(plan.jobs)) if in_parallel and len(plan.jobs) > 1 else 0
    outcomes = {}
    with kills_as_interrupts(), plan.output_folders():
        if options.report:
            _check_report(options.report, plan)
        running = run_jobs(work, plan.jobs, console.show_progress, cores=cores, processes=processes)
        with closing(console), closing(running):
            for outcome in running:
                outcomes[outcome.job] = outcome
                console.show_outcome(outcome)
        if options.report:
            write_report(options.report, [outcomes[job] for job in plan.jobs])
    console.show_totals(list(outcomes.values()))
    statuses = {outcome.status for outcome in outcomes.values()}
    return FAILED if Status.FAILED in statuses else BAD_INPUT if Status.BAD_INPUT in statuses else 0


def _check_report(report: Path, plan: Plan) -> None:
    require_writable(report)
    if identity(report) in _inputs(plan) | identities(job.output for job in plan.jobs):
        raise InputError(f"{report} is a file that this run reads or writes; give --report another name.")
