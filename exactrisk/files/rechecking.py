"""Prove a stored certificate again, trusting nothing in it."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from exactrisk.core.budget import Budget, tracked
from exactrisk.core.errors import InputError, excerpt, located
from exactrisk.core.numbers import Value, exact_value, fits_fraction, non_negative, rational
from exactrisk.core.queries import make_query
from exactrisk.fields.enclosure import Enclosure, ball_of_value
from exactrisk.fields.flint_context import flint_precision
from exactrisk.files.certificates import BOUND_DIGITS, VERDICTS, read_certificate
from exactrisk.files.entries import EntryText, bound_texts, half_last_digit
from exactrisk.files.source import PathLike, name_of
from exactrisk.laws.base import Request
from exactrisk.laws.registry import law_from_table
from exactrisk.proof.certificate import Certificate, Claim
from exactrisk.proof.certifying import certify_claims
from exactrisk.proof.refine import Goal, refine
from exactrisk.proof.tolerance import Tolerance

Outcome = Literal["confirmed", "altered", "undecided"]


class Finding(NamedTuple):
    """Something in the file that is proved false."""

    # The index of the entry; None for the certificate as a whole.
    entry: int | None
    message: str


@dataclass(frozen=True, kw_only=True, repr=False)
class Recheck:
    # The certificate as it was proved again.
    certificate: Certificate
    recorded_verdict: str
    findings: tuple[Finding, ...]
    # The entries that the budget sufficed neither to confirm nor to refute.
    unconfirmed: tuple[int, ...]

    @property
    def outcome(self) -> Outcome:
        return "altered" if self.findings else "undecided" if self.unconfirmed else "confirmed"

    def __bool__(self) -> bool:
        """True only if everything in the file is confirmed, be its verdict a pass or a fail."""
        return self.outcome == "confirmed"

    def __repr__(self) -> str:
        return f"<Recheck: {self.outcome}, of a certificate that says {self.recorded_verdict}>"


def recheck(path: PathLike, *, budget: Budget | None = None) -> Recheck:
    """Prove that each recorded verdict is right, and that each pair of bounds holds the true value."""
    budget = budget or Budget()
    with located(name_of(path)):
        head, entries, is_intact = read_certificate(path)
        if head["verdict"] not in VERDICTS:
            raise InputError(f"expected pass, fail or undecided, not {excerpt(head['verdict'])}", "verdict")
        with located("model"):
            model = law_from_table(head["model"])
        claims = [_claim(entry, number) for number, entry in enumerate(entries, 1)]
        started = time.monotonic()
        certificate = certify_claims(claims, model, _tolerance(head["tolerance"]), budget)
        inside = _bounds_hold(certificate, entries, budget, budget.seconds - (time.monotonic() - started))
    findings, unconfirmed = [], []
    for index, (stored, fresh, holds) in enumerate(zip(entries, certificate.entries, inside, strict=True)):
        is_same = stored.verdict in (fresh.verdict, "undecided")
        if not is_same and fresh.verdict != "undecided":
            cause = (
                f"it is recorded as a {stored.verdict}, but {stored.value[:40]} is proved to {fresh.verdict}"
            )
        elif fresh.claim.allowance > half_last_digit(fresh.claim.value):
            cause = f"its allowance is more than half a unit of the last digit of {stored.value[:40]}"
        elif holds is False:
            cause = f"its bounds do not hold the true value, {fresh.truth.text(20)}"
        else:
            unconfirmed += [] if is_same and holds else [index]
            continue
        findings.append(Finding(index, f"Entry {index + 1} ({fresh.claim.query}): {cause}."))
    recorded = {entry.verdict for entry in entries}
    implied = "fail" if "fail" in recorded else "pass" if recorded == {"pass"} else "undecided"
    if implied != head["verdict"]:
        findings.append(
            Finding(None, f"Its verdict is {head['verdict']}, but its entries make it {implied}.")
        )
    if not is_intact:
        findings.append(Finding(None, "Its checksum does not match: it was changed after it was written."))
    return Recheck(
        certificate=certificate,
        recorded_verdict=head["verdict"],
        findings=tuple(findings),
        unconfirmed=tuple(unconfirmed),
    )


def _tolerance(table: Any) -> Tolerance:
    with located("tolerance"):
        if not isinstance(table, dict) or table.keys() != {"rtol", "atol"}:
            raise InputError("expected the keys rtol and atol")
        return Tolerance(non_negative(table["rtol"], "rtol"), non_negative(table["atol"], "atol"))


def _claim(entry: EntryText, number: int) -> Claim:
    try:
        at = int(entry.at) if len(entry.at) < 19 and entry.at.isascii() and entry.at.isdigit() else entry.at
        query = make_query(entry.quantity, None if at == "" else at, entry.time)
        value = exact_value(entry.value)
        if entry.float64:
            if "/" in entry.value:
                raise InputError("a float64 must be written as a decimal", "value")
            value = float(value)
        allowance = 0 if entry.allowance is None else exact_value(entry.allowance)
        if isinstance(allowance, float) or allowance < 0:
            raise InputError("must be a finite number, 0 or more", "allowance")
        return Claim(query, value, None if entry.float64 else entry.value, allowance)
    except InputError:
        with located(f"entry {number}"):
            raise


def _bounds_hold(
    certificate: Certificate, entries: Sequence[EntryText], budget: Budget, seconds: float
) -> list[bool | None]:
    """For each entry, whether its recorded bounds hold the truth; None where that stays open."""
    pairs = zip(tracked("checking the bounds", entries), certificate.entries, strict=True)
    inside = [_is_between(fresh.truth, stored, number) for number, (stored, fresh) in enumerate(pairs, 1)]
    # Another version, or another budget, may have written bounds that are tighter than the ones just found.
    unsure = [index for index, holds in enumerate(inside) if holds is None]

    def is_met(which: int, truth: Enclosure, _: int) -> bool:
        index = unsure[which]
        if inside[index] is None:
            inside[index] = _is_between(truth, entries[index], index + 1)
        return inside[index] is not None

    if unsure and seconds > 0:
        request = Request([certificate.entries[index].claim.query for index in unsure])
        refine(certificate.model, request, Goal(128, is_met), Budget(bits=budget.bits, seconds=seconds))
    return inside


def _is_between(truth: Enclosure, entry: EntryText, number: int) -> bool | None:
    if (entry.lower, entry.upper) in (("-inf", "inf"), bound_texts(truth, BOUND_DIGITS)):
        return True
    with located(f"entry {number}"):
        lower, upper = exact_value(entry.lower), exact_value(entry.upper)
    sides = _is_at_most(lower, truth, 1), _is_at_most(upper, truth, -1)
    return False if False in sides else None if None in sides else True


def _is_at_most(bound: Value, truth: Enclosure, sign: int) -> bool | None:
    """Whether sign * bound <= sign * truth."""
    if isinstance(bound, float) and (math.isnan(bound) or sign * bound < 0):
        return not math.isnan(bound)
    if not truth.is_known:
        return None
    if isinstance(bound, float) or not truth.is_finite:
        return isinstance(truth.exact, float) and sign * truth.exact > 0
    if isinstance(truth.exact, int | Fraction) and fits_fraction(bound):
        return sign * rational(bound) <= sign * truth.exact
    bits = 128 + min(max(truth.accuracy_bits(), 0), 1 << 20)
    with flint_precision(bits):
        gap = sign * (truth.ball() - ball_of_value(bound))
        return True if gap >= 0 else False if gap < 0 else None
