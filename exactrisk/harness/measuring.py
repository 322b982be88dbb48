"""The runs of a study, and the errors that are their differences.

computed   the working field
restarted  the working field, going on after each step from that step's correctly rounded true value
ideal      the same algorithm, with the same truncations, and no rounding
perturbed  the ideal run on the inputs as the working field rounds them, beside `unperturbed` on exact ones
true       the model's proved value; at a step, the ideal run's
"""

from array import array
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from flint import arb

from exactrisk.core.budget import Budget, checkpoint, report_progress, seconds_left, time_limit, tracked
from exactrisk.core.queries import Known
from exactrisk.fields import Exact, Field
from exactrisk.fields.enclosure import Enclosure
from exactrisk.fields.flint_context import ball_of, flint_precision
from exactrisk.harness.errors import DIFFERENCES, STEP_KINDS, OutputErrors, StepErrors
from exactrisk.harness.formats import Format, point_of
from exactrisk.harness.references import Run, accuracy, run_watched, settled_run
from exactrisk.harness.subjects import FunctionSubject, Subject, enclosures_of
from exactrisk.harness.watching import Block, Input, Values, Watched

Balls = list[arb | None]
_STEPS_AT_ONCE = 10_000


class Measurement(NamedTuple):
    outputs: OutputErrors
    steps: dict[str, StepErrors]
    inputs: tuple[Input, ...]
    values: list[Enclosure]
    truth: list[Enclosure]
    # The arithmetic of the ideal run.
    reference: Field[Any]
    notes: tuple[str, ...]


def measure(subject: Subject, form: Format, budget: Budget) -> Measurement:
    report_progress(f"running in {form.field.name}")
    computed = run_watched(subject, Watched(form.field))
    with time_limit(seconds_left() / 2):
        proved = subject.truth(form.reference_bits, budget)
    ideal = computed if form.is_exact else settled_run(subject, form, budget)
    runs = {
        "computed": computed,
        "ideal": ideal,
        "restarted": _restarted(subject, form, computed, ideal),
        "perturbed": _perturbed(subject, form, budget, ideal),
    }
    values = enclosures_of(form.field, computed.outputs)
    truth, notes = _truth(subject, form, proved, ideal)
    inputs, carrier = computed.trace.inputs, subject.carrier()
    carried = {"unperturbed": ideal}
    if carrier is not subject and not form.is_exact:
        unperturbed = settled_run(carrier, form, budget, rules=lambda _: {"keep_steps": False})
        carried = {"unperturbed": unperturbed, "perturbed": _perturbed(carrier, form, budget, unperturbed)}
        inputs = unperturbed.trace.inputs
    report_progress("measuring the errors")
    with flint_precision(form.reference_bits + 64):
        own = output_balls(computed, form, missing=arb("nan"))
        by_run = {id(run): output_balls(run, form) for run in (runs | carried).values()} | {id(computed): own}
        balls = {name: by_run[id(run)] for name, run in (runs | carried).items()}
        balls["true"] = [
            mine if form.is_exact and true == value else point_of(true) if true.is_known else None
            for true, value, mine in zip(truth, values, own, strict=True)
        ]
        outputs = OutputErrors([balls], tuple(DIFFERENCES), form)
        outputs.labels = subject.labels
        steps = _step_errors(runs, form)
    if ideal.trace.guessed:
        notes += ("A comparison in the reference run could not be decided, and was taken as a tie.",)
    return Measurement(outputs, steps, tuple(inputs), values, truth, ideal.field, notes)


def output_balls(run: Run, form: Format, missing: arb | None = None) -> Balls:
    """A run's outputs as balls: exact ones for the working field."""

    def ball(x: Any) -> arb | None:
        if x is None:
            return missing
        return point_of(Enclosure.of_number(x.value)) if type(x) is Known else as_ball(x, run, form)

    return [ball(x) for x in run.outputs]


def as_ball(x: Any, run: Run, form: Format) -> arb | None:
    if isinstance(run.field, Exact):
        return point_of(run.field.enclosure(x)) if x.denominator.bit_count() == 1 else _rational_ball(x)
    if run.field is form.field:
        return form.point(x)
    return x if x.is_finite() else None


def _rational_ball(x: Any) -> arb:
    return ball_of(int(x.numerator)) / ball_of(int(x.denominator))


def _truth(
    subject: Subject, form: Format, truth: list[Enclosure], ideal: Run
) -> tuple[list[Enclosure], tuple[str, ...]]:
    own = enclosures_of(ideal.field, ideal.outputs)
    # Where the truth is no finer than an exact run that it agrees with, that run's value is the better guide.
    if form.is_exact:
        pairs = zip(truth, own, strict=True)
        return [mine if true.is_known and true.overlaps(mine) else true for true, mine in pairs], ()
    rough = [index for index, true in enumerate(truth) if true.accuracy_bits() < form.reference_bits - 8]
    if not rough or not isinstance(subject, FunctionSubject) or subject.true_function is not None:
        return truth, ()
    for index in rough:
        truth[index] = own[index]
    if not ideal.trace.truncated:
        return truth, ()
    return truth, (
        "The function's truncation bound does not shrink as the bits rise, so errors are measured from its "
        "own value without rounding. Pass truth= to measure the truncation error.",
    )


def _restarted(subject: Subject, form: Format, computed: Run, ideal: Run) -> Run:
    if form.is_exact or not computed.trace.blocks:
        return computed

    def from_true_values(block: Block, values: Values) -> Values | None:
        true = ideal.trace.blocks.get(block)
        if true is None:
            return None
        return [
            form.rounded(x) if not isinstance(x, arb) or x.is_finite() else value
            for x, value in zip(true, values, strict=True)
        ]

    report_progress("redoing each step from true operands")
    run = run_watched(subject, Watched(form.field, on_steps=from_true_values))
    # An output that is itself a step has that step's local error, not that of its rounded true value.
    wanted = {id(x) for x in ideal.outputs}
    redone: dict[int, Any] = {}
    for block, values in ideal.trace.blocks.items():
        for x, value in zip(values, run.trace.blocks.get(block, ()), strict=False):
            if id(x) in wanted:
                redone.setdefault(id(x), value)
    outputs = [
        redone.get(id(x), own) if accuracy(x) >= form.bits else None
        for x, own in zip(ideal.outputs, run.outputs, strict=True)
    ]
    return run._replace(outputs=outputs)


def _perturbed(subject: Subject, form: Format, budget: Budget, ideal: Run) -> Run:
    def rounded(marked: Input) -> Fraction | float:
        with form.field.active():
            return form.field.to_fraction(form.field.convert(marked.value))

    if all(rounded(marked) == marked.value for marked in ideal.trace.inputs):
        return ideal

    def rules(arithmetic: Field[Any]) -> dict[str, Any]:
        def on_input(marked: Input) -> Any:
            value = rounded(marked)
            if isinstance(value, float):
                raise ZeroDivisionError
            return arithmetic.convert(value)

        return {"on_input": on_input}

    try:
        return settled_run(subject, form, budget, rules=rules, start=ideal.field)
    except ZeroDivisionError:  # an input overflowed, or rounded onto a pole
        return Run(ideal.field, [None] * len(ideal.outputs), Watched(ideal.field).trace)


def _step_errors(runs: dict[str, Run], form: Format) -> dict[str, StepErrors]:
    computed = runs["computed"]
    distinct = {id(run): run for run in runs.values()}

    def parts(blocks: Sequence[Block]) -> Iterator[dict[str, Balls]]:
        stride = max(1, _STEPS_AT_ONCE // len(computed.trace.blocks[blocks[0]]))
        for first in tracked("measuring the steps", range(0, len(blocks), stride)):
            part = blocks[first : first + stride]
            by_run = {key: step_balls(run, part, computed, form) for key, run in distinct.items()}
            balls = {kind: by_run[id(run)] for kind, run in runs.items()}
            yield {**balls, "true": balls["ideal"], "unperturbed": balls["ideal"]}

    steps = {}
    for name, (blocks, indices, order) in series_of(computed).items():
        steps[name] = errors = StepErrors(parts(blocks), STEP_KINDS, form)
        errors.name, errors.indices, errors.order = name, indices, order
    return steps


def series_of(run: Run) -> dict[str, tuple[list[Block], Any, Any]]:
    """For each name: its blocks, the index of each step, and each step's place among all steps."""
    groups: dict[str, tuple[list[Block], array[int], array[int]]] = {}
    done = 0
    for block, values in run.trace.blocks.items():
        name = block.name
        if name in groups and len(groups[name][0][0].place) != len(block.place):
            name = f"{name} ({len(block.place)} indices)"
        if name not in groups:
            groups[name] = ([], array("q"), array("q"))
        blocks, indices, order = groups[name]
        blocks.append(block)
        whole = [part for part in block.place if isinstance(part, int)]
        indices.extend(whole if len(whole) == len(block.place) else block.indices().ravel().tolist())
        order.extend(range(done, done + len(values)))
        done += len(values)
    return {
        name: (blocks, np.array(indices).reshape(len(order), len(blocks[0].place)), np.array(order))
        for name, (blocks, indices, order) in groups.items()
    }


def step_balls(run: Run, blocks: Sequence[Block], model: Run, form: Format) -> Balls:
    """A run's values at the blocks of `model`, with None where the run took another path."""
    balls: Balls = []
    for block in blocks:
        checkpoint()
        values = run.trace.blocks.get(block)
        if values is None:
            balls.extend([None] * len(model.trace.blocks[block]))
        else:
            balls.extend([as_ball(x, run, form) for x in values])
    return balls
