import numpy as np
import pytest

from prognostics.anomalies import newest_anomalies
from tests.prognostics.lots import plain_lot


def lot(seed=0, **options):
    return dict(zip("ABCDE", plain_lot(seed, **options), strict=True))


def reported(curves):
    """Each anomaly, with the number of the reading that revealed it."""
    return [
        (count - 1, each.kind, each.unit, each.aging_h, round(each.size_pct))
        for count in range(1, curves["A"][0].size + 1)
        for each in newest_anomalies(
            {u: (h[:count], y[:count]) for u, (h, y) in curves.items()}, 20
        )
    ]


@pytest.mark.parametrize(
    "law", [lambda h: 0.02 * h, lambda h: 0.6 * np.sqrt(h), lambda h: np.expm1(0.003 * h)]
)
def test_smooth_wear_raises_nothing(law):
    assert reported(lot(law=law)) == []


def test_a_jump_that_comes_back_is_a_stray():
    curves = lot()
    curves["B"][1][10] += 3
    assert reported(curves) == [(10, "jump", "B", 400, 3), (11, "stray", "B", 400, 3)]


def test_a_jump_that_lasts_is_a_step():
    curves = lot()
    curves["B"][1][10:] += 3
    assert reported(curves) == [(10, "jump", "B", 400, 3), (11, "step", "B", 400, 3)]


def test_a_unit_that_steps_after_the_others_is_no_stray():
    curves = lot()
    for unit, (_, loss) in curves.items():
        loss[10 + (unit == "A") :] += 4
    assert {each[1] for each in reported(curves)} == {"jump", "step"}


def test_a_stray_is_found_among_ups_and_downs_that_the_lot_shares():
    curves = lot()
    for _, loss in curves.values():
        loss += np.random.default_rng(1).normal(0, 0.6, loss.size)
    curves["C"][1][20] += 2
    assert [each[1:4] for each in reported(curves)] == [("stray", "C", 800)]


def test_mirrored_jumps_are_a_swap():
    curves = {unit: (hours[:11], loss[:11]) for unit, (hours, loss) in lot().items()}
    a, d = curves["A"][1], curves["D"][1]
    d *= 1.5
    a[-1], d[-1] = d[-1], a[-1]
    found = [(each.kind, each.unit, each.other) for each in newest_anomalies(curves, 20)]
    assert found == [("swap", "A", "D"), ("swap", "D", "A")]
