"""The inverse CDF of each lifetime law, for use inside kernels, where SciPy cannot be called."""

from __future__ import annotations

import math

from meshlife.engines.kernels.jit import kernel
from meshlife.model.laws import EXPONENTIAL, FIXED, GAMMA, LOGNORMAL, WEIBULL

_NEARLY_NORMAL = 1000.0  # from this gamma shape on, an expansion is right to nine digits


@kernel
def life_at(kind: int, scale: float, shape: float, survival: float) -> float:
    """Return the time at which S(t) falls to `survival`, for one row of a column of laws."""
    if kind == EXPONENTIAL:
        return -scale * math.log(survival)
    if kind == WEIBULL:
        return scale * (-math.log(survival)) ** (1 / shape)
    if kind == LOGNORMAL:
        return scale * math.exp(shape * normal_above(survival))
    if kind == GAMMA:
        return scale * shape * shape * _gamma_above(1 / (shape * shape), survival)
    return scale if kind == FIXED else math.inf


@kernel
def normal_above(chance: float) -> float:
    """Return the z that a standard normal number exceeds with this chance.

    Hastings' approximation (Abramowitz and Stegun, 26.2.23) is within 4.5e-4, and one step of
    a fourth-order series for the inverse takes that below 1e-12.
    """
    tail = min(chance, 1 - chance)
    t = math.sqrt(-2 * math.log(tail))
    z = t - (2.515517 + t * (0.802853 + t * 0.010328)) / (
        1 + t * (1.432788 + t * (0.189269 + t * 0.001308))
    )
    step = (math.erfc(z / math.sqrt(2.0)) / 2 - tail) * math.sqrt(2 * math.pi) * math.exp(z * z / 2)
    z += step * (1 + step * (z / 2 + step * (1 + 2 * z * z) / 6))
    return z if chance < 0.5 else -z


@kernel
def _gamma_above(k: float, chance: float) -> float:
    """Return the x that a gamma number of shape `k` and scale 1 exceeds with this chance."""
    z, root = normal_above(chance), math.sqrt(k)
    if k >= _NEARLY_NORMAL:  # Cornish and Fisher's expansion
        zz = z * z
        small = (zz - 7) * z / 36 - ((3 * zz + 7) * zz - 16) / (810 * root)
        small += ((9 * zz + 256) * zz - 433) * z / (38880 * k)
        return k + z * root + (zz - 1) / 3 + small / root
    log_gamma = math.lgamma(k)
    log_x = (math.log1p(-chance) + log_gamma + math.log(k)) / k  # right as x nears 0, else too low
    cube_root = 1 - 1 / (9 * k) + z / (3 * root)  # Wilson and Hilferty
    if cube_root > 0:
        log_x = max(log_x, math.log(k) + 3 * math.log(cube_root))
    upper = chance < 0.5
    target = math.log(chance) if upper else math.log1p(-chance)
    for _ in range(50):  # both log tails are concave in log x, so Newton's method converges
        density = math.exp(k * log_x - math.exp(log_x) - log_gamma)
        tail = _gamma_tail(k, math.exp(log_x), density, upper)
        step = (target - math.log(tail)) * tail / (-density if upper else density)
        log_x += min(step, 1.0)
        if abs(step) < 1e-6:
            break
    return math.exp(log_x)


@kernel
def _gamma_tail(k: float, x: float, density: float, upper: bool) -> float:
    """Return the chance above or below x. `density` is that of log x."""
    if x < k + 1:
        term = total = 1 / k
        while term > 1e-15 * total:
            k += 1
            term *= x / k
            total += term
        return 1 - density * total if upper else density * total
    b = x + 1 - k  # Legendre's continued fraction, by Lentz's method
    c, d = math.inf, 1 / b
    fraction = d
    for i in range(1, 1000):
        a = i * (k - i)
        b += 2
        c, d = b + a / c, 1 / (b + a * d)
        fraction *= c * d
        if abs(c * d - 1) < 1e-14:
            break
    return density * fraction if upper else 1 - density * fraction
