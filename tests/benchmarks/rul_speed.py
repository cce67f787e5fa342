"""The cost of forecasts as the record grows: 15 units, each with this many readings."""

import tempfile
from functools import partial
from pathlib import Path

import prognostics
from bench.analysis.forecasting.forecasts import assess
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store.campaigns import queries
from bench.store.db.database import open_database
from tests.benchmarks.timing import median_s, never_the_same, report
from tests.prognostics.lots import plain_lot
from tests.readings import changes
from tests.stores import adding, execute
from tests.support import finish, write_bench, write_campaign

COUNTS, UNITS = (30, 300, 5000), 15


def main():
    lots = [plain_lot(0, units=UNITS, until_h=700, every_h=700 / (n - 1)) for n in COUNTS]
    for work, known in (("one forecast, with a lot", UNITS), ("one forecast, alone", 1)):
        times = [forecast_s(prognostics.fit(lot[1:known]), *lot[0]) for lot in lots]
        report(work, listed(times), max(times) < 0.010)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        finish(write_campaign(folder, units=UNITS), write_bench(folder), db := folder / "speed.db")
        times = [assessment_s(db, lot) for lot in lots]
    report("all forecasts of a characterization", listed(times), times[-1] < 1.25 * times[1])


def listed(times):
    return "; ".join(f"{n}: {1e3 * s:.3g} ms" for n, s in zip(COUNTS, times, strict=True))


def forecast_s(estimator, hours, loss):
    losses = never_the_same(loss)
    return median_s(lambda: estimator.predict(hours, next(losses)).interval(0.9), 51)


def assessment_s(db, lot):
    execute(db, "DELETE FROM unit_readings")
    with adding(db) as batch:
        for unit, (hours, losses) in enumerate(lot, 1):
            for n, (aging_h, loss) in enumerate(zip(hours.tolist(), losses.tolist(), strict=True)):
                values = changes(loss, 2 * loss)
                batch.add(Reading(f"C{unit}", n, aging_h, 0.0, None, "good", values=values))
    with open_database(db) as database, database.read() as connection:
        row = queries.find_campaign(connection, "trial")
        work = partial(assess, connection, row.id, Study.from_stored(row.settings), n)
        assert all(0 < each.rul_h < 1000 for each in work().forecasts)
        return median_s(work, 7)


if __name__ == "__main__":
    main()
