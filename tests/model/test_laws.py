import numpy as np
import pytest
from scipy import stats

from meshlife import InputError, Law
from meshlife.model.laws import life_at_survival, survival_and_failure

CASES = {
    "exponential(3 s)": stats.expon(scale=3),
    "weibull(3 s, 1.5)": stats.weibull_min(1.5, scale=3),
    "lognormal(3 s, 0.5)": stats.lognorm(0.5, scale=3),
    "gamma(3 s, 0.5)": stats.gamma(4, scale=0.75),
}


@pytest.mark.parametrize(("text", "peer"), CASES.items())
def test_laws_agree_with_scipy_in_both_tails(text, peer):
    law, times = Law.parse(text), np.array([1e-3, 0.5, 3, 40])
    alive, dead = survival_and_failure(law.record(), times)
    assert alive == pytest.approx(peer.sf(times), rel=1e-10, abs=0)
    assert dead == pytest.approx(peer.cdf(times), rel=1e-10, abs=0)
    assert life_at_survival(law.record(), alive[1:]) == pytest.approx(times[1:])
    assert law.mean == pytest.approx(peer.mean())
    assert Law.parse(str(law)) == law


def test_a_part_is_dead_at_its_life():
    law = Law.parse("fixed(2 days)")
    assert (law.survival("47 h"), law.survival("48 h")) == (1, 0)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("weibul(2 years, 1)", "Did you mean 'weibull'"),
        ("weibull(2 years)", r"weibull\(SCALE, SHAPE\)"),
        ("weibull(2 years, 1,5)", "decimal points"),
        ("exponential(10)", "no unit"),
        ("exponential(0 s)", "above zero"),
        ("weibull(2 years, -1)", "from 0.1 to 1000"),
        ("10 years", r"exponential\(10 years\)"),
    ],
)
def test_bad_laws_say_what_to_write(text, words):
    with pytest.raises(InputError, match=words):
        Law.parse(text)
