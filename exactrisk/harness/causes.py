"""Why digits are lost, and where. The rules are stated in docs/studies.md."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from exactrisk.core.budget import OutOfTime, time_limit
from exactrisk.core.errors import InputError
from exactrisk.harness.errors import StepErrors
from exactrisk.harness.figures import Floats, power_text
from exactrisk.harness.sensitivity import Sensitivity

if TYPE_CHECKING:
    from exactrisk.harness.results import Study

# Losing more digits than this is worth a name. Long stable sums lose up to about three.
NOTABLE_DIGITS = 4.0
_RERUN_SECONDS = 20.0
_LOG2_10 = math.log2(10)


def notable_loss(study: "Study") -> float:
    return min(NOTABLE_DIGITS, _held_digits(study) / 2)


def diagnose_outputs(
    study: "Study", conditions: Floats | None, sensitivity: Sensitivity | None
) -> tuple[tuple[str, ...], str]:
    outputs, held, notable = study.outputs, _held_digits(study), notable_loss(study)
    counted = outputs.in_range()
    # Digits lost, by cause. The input error shows conditioning even where there is no derivative.
    by_inputs = np.fmax(outputs.log10("input") + held, -np.inf if conditions is None else conditions)
    by_rounding = outputs.log10("rounding") + held
    with np.errstate(invalid="ignore"):
        # No digit is left to lose beyond those that the field holds.
        excess = np.minimum(by_rounding - np.maximum(by_inputs, 0), held)
    sentences: dict[str, str] = {}
    if (at := _worst(by_inputs, counted, notable)) is not None:
        sentences["ill-conditioned"] = _ill_conditioned(study, at, conditions, sensitivity)
    if (at := _worst(excess, counted, notable)) is not None:
        left, possible = outputs.digits("rounding")[at], max(0.0, held - max(by_inputs[at], 0))
        kept = f"{outputs.label(at)} keeps {left:.1f} digits where the inputs allow {possible:.1f}"
        if _range_is_to_blame(study, by_inputs, notable):
            escape = _range_escape(study) or "a value on the way overflows or underflows"
            sentences["out of range"] = f"The method leaves the range of {study.field}: {escape}, so {kept}."
        else:
            sentences["unstable"] = f"The method is unstable: {kept}."
    if (at := _worst(outputs.log10("truncation") + held, counted, notable)) is not None:
        sentences["truncated"] = (
            f"The method truncates: even with no rounding, {outputs.label(at)} would have only "
            f"{outputs.digits('truncation')[at]:.1f} digits."
        )
    if not sentences:
        return (), _all_is_well(study, conditions)
    if set(sentences) == {"ill-conditioned"}:
        sentences[""] = "The method adds little to that."
    elif "ill-conditioned" not in sentences and conditions is not None:
        sentences[""] = f"The problem is well conditioned ({_largest_condition(study, conditions)})."
    return tuple(filter(None, sentences)), " ".join(sentences.values())


def locate_loss(study: "Study") -> str:
    if not study.steps:
        return "This method marks no steps, so only its outputs are measured."
    held, notable = _held_digits(study), notable_loss(study)
    marks: dict[str, list[str]] = {}
    for words, most in ((f"{notable:.0f} digits", held - notable), ("half", held / 2), ("all", 0.05)):
        found = _earliest(study, lambda steps, most=most: steps.in_range() & (steps.digits() < most))  # type: ignore[misc]
        if found is not None:
            marks.setdefault(found[0].label(found[1]), []).append(words)
    escape = _range_escape(study)
    if not marks:
        calm = f"No step loses more than {notable:.0f} digits."
        if escape:
            return f"{calm[:-1]} within the range of {study.field}, but {escape}."
        lost = study.outputs.fewest_digits("rounding") < held - notable
        return calm + (" The loss comes after the last marked step." if lost else "")
    sentences = [", ".join(f"{words[-1]} are gone by {label}" for label, words in marks.items()) + "."]
    sentences[0] = sentences[0][0].upper() + sentences[0][1:]
    steps = min(
        study.steps.values(), key=lambda errors: np.nan_to_num(errors.fewest_digits("local"), nan=held)
    )
    worst, local_loss = steps.worst("local"), held - steps.fewest_digits("local")
    if worst is not None and local_loss > notable:
        sentences.append(
            f"The step {steps.label(worst)} loses {local_loss:.1f} by itself, from true operands."
        )
    elif worst is not None:
        sentences.append(f"No step loses more than {local_loss:.1f} by itself: the loss is propagated.")
    if escape:
        sentences.append(f"The step {escape}.")
    if study.outputs.fewest_digits("rounding") >= held - notable:
        sentences.append("That is harmless here: little of it reaches the outputs.")
    return " ".join(sentences)


def _held_digits(study: "Study") -> float:
    return study._form.bits * math.log10(2)


def _worst(losses: Floats, counted: np.ndarray, notable: float) -> int | None:
    candidates = np.flatnonzero(counted & (losses > notable))
    return int(candidates[np.argmax(losses[candidates])]) if len(candidates) else None


def _ill_conditioned(
    study: "Study", at: int, conditions: Floats | None, sensitivity: Sensitivity | None
) -> str:
    outputs = study.outputs
    text = "The problem, as posed in these inputs, is ill-conditioned"
    if conditions is not None and not np.isnan(conditions[at]):
        size = power_text(conditions[at] * _LOG2_10)
        text += f": {outputs.label(at)} has a condition number of {'' if sensitivity else 'at least '}{size}"
        if sensitivity is not None and len(sensitivity.inputs) > 1:
            text += (
                f", most of all to {sensitivity.inputs[int(np.argmax(sensitivity.log10_conditions()[at]))]}"
            )
    fewest = outputs.fewest_digits("input")
    if study._form.is_exact or np.isneginf(outputs.log10("input")).all():
        return f"{text}. These inputs happen to need no rounding."
    if math.isnan(fewest):
        return f"{text}."
    left = "no correct digit" if fewest < 0.05 else f"{fewest:.1f} digits"
    return f"{text}. Rounding the inputs to {study.field} alone leaves {left} at worst."


def _all_is_well(study: "Study", conditions: Floats | None) -> str:
    if study.outputs.worst() is None and not np.isneginf(study.outputs.log10()).all():
        return f"Neither can be told: no output has a known true value within the range of {study.field}."
    text = f"Neither: no output loses more than {notable_loss(study):.0f} digits to one cause"
    return f"{text}." if conditions is None else f"{text}, and {_largest_condition(study, conditions)}."


def _largest_condition(study: "Study", conditions: Floats) -> str:
    largest = np.fmax.reduce(conditions[study.outputs.in_range()], initial=-np.inf)
    return f"the largest condition number found is {power_text(float(largest) * _LOG2_10)}"


def _earliest(study: "Study", holds: Callable[[StepErrors], np.ndarray]) -> tuple[StepErrors, int] | None:
    firsts = [
        (steps, int(first)) for steps in study.steps.values() for first in np.flatnonzero(holds(steps))[:1]
    ]
    return min(firsts, key=lambda pair: int(pair[0].order[pair[1]]), default=None)


def _range_escape(study: "Study") -> str:
    """The first step that overflows or underflows, in words; "" if none does."""

    def escapes(steps: StepErrors) -> np.ndarray:
        true, value = steps.figures["true"], steps.figures["value"]
        is_tiny = ~steps.in_range() & true.settled & (true.mantissa != 0)
        return np.asarray(is_tiny | ~np.isfinite(value.mantissa))

    if study._form.least_exponent == -math.inf or (found := _earliest(study, escapes)) is None:
        return ""
    steps, entry = found
    if not np.isfinite(steps.figures["value"].mantissa[entry]):
        return f"{steps.label(entry)} overflows"
    return f"{steps.label(entry)} underflows (its true value is {steps.figures['true'].text(entry, 2)})"


def _range_is_to_blame(study: "Study", by_inputs: Floats, notable: float) -> bool:
    """Whether the same bits with an unlimited exponent would have done."""
    if study._form.least_exponent == -math.inf:
        return False
    try:
        with time_limit(_RERUN_SECONDS):
            unlimited = study._unlimited_errors()
    except (OutOfTime, InputError, ZeroDivisionError):
        return False
    with np.errstate(invalid="ignore"):
        explained = np.fmax(np.maximum(by_inputs, 0), study.outputs.log10("truncation") + _held_digits(study))
        excess = unlimited.log10() + _held_digits(study) - explained
    return _worst(excess, study.outputs.in_range(), notable) is None
