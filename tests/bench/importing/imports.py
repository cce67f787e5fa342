"""What the tests of `import` share."""

from tests.bench.files import makers as make
from tests.stores import query
from tests.support import cli

DB = "capbench.db"


def imported(*arguments, campaign="lot"):
    outcome = cli("import", *arguments, "--campaign", campaign)
    assert outcome.code == 0, outcome.err
    return outcome


def refused(*arguments, campaign="lot"):
    outcome = cli("import", *arguments, "--campaign", campaign)
    assert (outcome.code, outcome.out) == (2, ""), outcome.err
    return outcome.err


def save_sweep(name, loss_pct=0.0, maker=make.eclab):
    return make.save(
        maker(make.HZ, make.impedance(farads=make.FARADS * (1 - loss_pct / 100))), name
    )


def losses(db=DB, campaign="lot"):
    sql = f"SELECT unit, aging_h, capacitance_loss_pct FROM readings WHERE campaign = '{campaign}'"
    return sorted((unit, hours, round(loss, 3)) for unit, hours, loss in query(db, sql))


def forecasts(db=DB, campaign="lot"):
    columns = "unit, aging_h, model, rul_h, rul_low_h, rul_high_h"
    return query(db, f"SELECT {columns} FROM forecasts WHERE campaign = '{campaign}' ORDER BY 1, 2")
