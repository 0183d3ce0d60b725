"""What a user could pick instead: mpmath's inversion, R's actuar, and SymPy's diff and simplify."""

import shutil
import subprocess

import mpmath
import numpy as np
import sympy as sp


def mpmath_finite_time(u: float, t: float, premium: str) -> mpmath.mpf:
    """psi(u, t) for the claims of Dickson's (2008) Table 2, at mpmath's current precision."""
    c, slow, fast, weight = mpmath.mpf(premium), mpmath.mpf(1) / 2, 2, mpmath.mpf(1) / 3

    def transform(delta: mpmath.mpc) -> mpmath.mpc:
        # (c s - 1 - delta)(s + slow)(s + fast) + the numerator of the claim transform
        cubic = [
            c,
            c * (slow + fast) - 1 - delta,
            c * slow * fast - (1 + delta) * (slow + fast) + weight * slow + (1 - weight) * fast,
            -delta * slow * fast,
        ]
        roots = mpmath.polyroots(cubic, maxsteps=500, extraprec=60)
        first, second = (-root for root in sorted(roots, key=mpmath.re)[:2])
        total = sum(
            (slow - one) * (fast - one) * other / (other - one) * mpmath.exp(-one * u)
            for one, other in ((first, second), (second, first))
        )
        return total / (slow * fast * delta)

    return mpmath.invertlaplace(transform, t)


_ACTUAR = """
suppressMessages(library(actuar))
u <- seq(0, 20, length.out = 1000)
run <- function() ruin({arguments})(u)
values <- run()
timed <- function() {{ start <- Sys.time(); run(); as.numeric(Sys.time() - start, units = "secs") }}
times <- replicate(21, timed())
cat(format(c(median(times), values), digits = 17))
"""


def actuar_ruin(arguments: str) -> tuple[float, np.ndarray] | None:
    """The median seconds, timed inside R, and psi at 1,000 points; None without R and actuar."""
    if not shutil.which("Rscript"):
        return None
    script = _ACTUAR.format(arguments=arguments)
    run = subprocess.run(["Rscript", "-"], input=script, capture_output=True, text=True)
    if "no package called" in run.stderr:
        return None
    run.check_returncode()
    seconds, *values = map(float, run.stdout.split())
    return seconds, np.array(values)


def sympy_joint_moment(
    order: int, u: sp.Symbol, beta: sp.Symbol, lam: sp.Symbol, c: sp.Symbol
) -> sp.Expr:
    """E[T^order N^order; ruin] for exponential claims, by differentiating the radical."""
    r, delta = sp.symbols("r delta", positive=True)
    b = lam + delta - c * beta
    root = (-b + sp.sqrt(b**2 + 4 * c * beta * (lam + delta - lam * r))) / (2 * c)
    function = (1 - root / beta) * sp.exp(-root * u)
    for _ in range(order):
        function = -r * function.diff(r).diff(delta)
    return sp.simplify(function.subs({r: 1, delta: 0}))
