"""Formulas of Gerhold and Warnung (2008), typed from the paper, as coefficients of a_n, a_(n+1), ..."""

from exactrisk.holonomic import Recurrence
from exactrisk.holonomic.parsing import parse_polynomial

# With two misprinted signs mended.
EQUATION_3_2 = (
    "-5*(p-1)^3*(q-1)^3*q*f + 10*(q-1)^2*(1-z+q*z)*(16-q+3*p*q-3*p^2*q+p^3*q-16*z+16*q*z)*f'"
    "+ 36*(q-1)*(1-z+q*z)^2*(8-3*q+9*p*q-9*p^2*q+3*p^3*q-8*z+8*q*z)*f''"
    "+ 72*(1-z+q*z)^3*(1-q+3*p*q-3*p^2*q+p^3*q-z+q*z)*f'''"
)
# Without the terms that the text repeats in the coefficient of a_(n+2).
RECURRENCE_3_3 = (
    "8*n*(1+3*n)*(2+3*n)*(q-1)^4",
    "(q-1)^3*(320+896*n+864*n^2+288*n^3-5*q-46*n*q-108*n^2*q-72*n^3*q+15*p*q+138*n*p*q+324*n^2*p*q"
    "+216*n^3*p*q-15*p^2*q-138*n*p^2*q-324*n^2*p^2*q-216*n^3*p^2*q+5*p^3*q+46*n*p^3*q+108*n^2*p^3*q"
    "+72*n^3*p^3*q)",
    "(4+2*n)*(q-1)^2*(512+648*n+216*n^2-113*q-216*n*q-108*n^2*q+339*p*q+648*n*p*q+324*n^2*p*q-339*p^2*q"
    "-648*n*p^2*q-324*n^2*p^2*q+113*p^3*q+216*n*p^3*q+108*n^2*p^3*q)",
    "36*(2+n)*(3+n)*(q-1)*(16+8*n-9*q-6*n*q+27*p*q+18*n*p*q-27*p^2*q-18*n*p^2*q+9*p^3*q+6*n*p^3*q)",
    "-72*(2+n)*(3+n)*(4+n)*(-1+q-3*p*q+3*p^2*q-p^3*q)",
)
RECURRENCE_3_6 = (
    "3*n*(1+n)*(-1+q)^3*(-2-psi+psi*q)",
    "2*(1+n)*(-1+q)^2*(-18-12*n-9*psi-6*n*psi+q+3*n*q+9*psi*q+6*n*psi*q)",
    "144+144*n+36*n^2+72*psi+72*n*psi+18*n^2*psi-188*q-202*n*q-54*n^2*q-144*psi*q-144*n*psi*q"
    "-36*n^2*psi*q+44*q^2-3*chi*q^2+58*n*q^2+18*n^2*q^2+72*psi*q^2+72*n*psi*q^2+18*n^2*psi*q^2",
    "2*(3+n)*(-30-12*n-15*psi-6*n*psi+19*q+9*n*q+15*psi*q+6*n*psi*q)",
    "3*(3+n)*(4+n)*(2+psi)",
)
EQUATION_3_7 = "lam^2*p*(1-p)^2*f + 6*(1-p)*(1-(1-p)*z)^2*f' - 4*(1-(1-p)*z)^3*f''"
RECURRENCE_3_8 = (
    "2*n*(2*n+1)*(1-p)^3",
    "-(1-p)^2*(-lam^2*p+12*n^2+24*n+12)",
    "6*(n+2)*(2*n+3)*(1-p)",
    "-4*(n+2)*(n+3)",
)


def typed(coefficients, **names):
    return Recurrence([parse_polynomial(text, names) for text in coefficients])
