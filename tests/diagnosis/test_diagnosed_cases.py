"""Real failures of other programs. The causes listed were read off those programs' methods."""

import pytest

import exactrisk as xr
from exactrisk.core.numbers import exact_value
from exactrisk.proof.certificate import Claim
from exactrisk.proof.certifying import certify_claims
from exactrisk.proof.tolerance import Tolerance
from tests.support import case_cells, case_model, case_names

CAUSES = {
    "counts-lives-scipy": ["one-minus-cdf"],
    "counts-lives-r-fourier": ["fft-noise"],
    "counts-beta-binomial-index": ["one-minus-cdf"],
    "counts-beta-binomial-tail": ["one-minus-cdf"],
    "counts-beta-binomial-huge-shapes": ["cancelling-logarithms"],
    "counts-poisson-huge-mean": ["cancelling-logarithms"],
    "counts-negative-binomial-left-tail": ["log-of-underflow"],
    "counts-waring-float64": ["unstable"],
    "compound-binomial-actuar": ["unstable"],
    "compound-danish-aggregate": ["fft-noise", "one-minus-cdf"],
    "compound-danish-capital": ["truncated-tail"],
    "compound-large-mean-actuar": ["underflowed-start"],
}


@pytest.mark.parametrize("name", case_names("co") + case_names("laguerre-"))
def test_each_case_gets_its_cause_or_none(name):
    claims = [Claim(query, exact_value(text), text) for query, text in case_cells(name, "results.csv")]
    diagnosis = xr.diagnose(certify_claims(claims, case_model(name), Tolerance()), seconds=60)
    assert [cause.name for cause in diagnosis.causes] == CAUSES.get(name, [])
