"""Filters, paging and DataFrames."""

from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import sqlalchemy as sa
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bench
from bench.quantities.readings import Reading
from bench.store.db import schema
from bench.store.db.database import open_database
from bench.store.exports.tables import TABLES, Filter, by_row, select
from bench.store.measured.raw import StoredCapture
from drivers.protocols import Trace
from tests.readings import changes
from tests.stores import FORMULA, UNITS, VARIED, adding, frame_of, query
from tests.support import IDEAL, cli, finish, write_bench, write_campaign

HOURS = st.none() | st.sampled_from([-1.0, 0.0, 1.0, 2.0, 4.0, float("inf")])


def in_small_lots(selection, size=2):
    return replace(selection, table=replace(selection.table, batch_size=size))


def flat(chunks):
    return [row for chunk in chunks for row in by_row(chunk)]


def test_frames_hold_what_the_views_hold(db):
    with bench.open_store(db) as store:
        assert store.campaigns()[["name", "state"]].values.tolist() == [["trial", "finished"]]
        readings, forecasts = store.readings("trial"), store.forecasts("trial")
    with open_database(db) as database, database.read() as connection:
        for view, frame in (("readings", readings), ("forecasts", forecasts)):
            expected = pd.read_sql(f"SELECT * FROM {view}", connection, parse_dates="measured_at")
            assert list(frame) == [*expected, "simulated"]
            assert frame.simulated.all() and len(frame) >= 9
            for name in expected:
                values = expected[name]
                if name == "measured_at":
                    values = pd.to_datetime(values, utc=True)
                assert sorted(frame[name].dropna()) == sorted(values.dropna())


def test_spectra_and_waveforms_show_the_capacitor_that_was_measured(new_db):
    """An ideal one, whose capacitance is the same however it is measured."""
    finish(write_campaign(".", **VARIED), write_bench(".", simulation=IDEAL), db := new_db)
    where = {"unit": FORMULA, "from_h": 2, "to_h": 2.5}
    with bench.open_store(db) as store:
        [capacitance_f] = store.readings("trial", **where).capacitance_f
        sweep, wave = store.spectra("trial", **where), store.waveforms("trial", **where)
    lowest = sweep.iloc[-1]
    assert (len(sweep), lowest.frequency_hz) == (21, 1.0)
    assert -1 / (2 * np.pi * lowest.im_z_ohm) == pytest.approx(capacitance_f, rel=0.02)
    # While it charges, C dV/dt is the current through the 100 ohm resistor.
    across_v = (wave.source_v - wave.capacitor_v).to_numpy()[:-1]
    slope = np.diff(wave.capacitor_v) / np.diff(wave.time_s)
    charging = across_v > 3
    assert np.median(across_v[charging] / 100 / slope[charging]) == pytest.approx(
        capacitance_f, rel=0.05
    )


def test_frames_have_the_same_types_when_they_are_empty(db):
    with bench.open_store(db) as store:
        for name in TABLES:
            full = frame_of(store, name)
            empty = frame_of(store, name, from_h=99)
            assert (len(full) > 0, len(empty)) == (True, 0)
            assert full.dtypes.to_dict() == empty.dtypes.to_dict()
        assert str(store.events("trial")["at"].dtype) == "datetime64[us, UTC]"
        assert store.forecasts("trial", to_h=0).rul_low_h.dtype == float
        assert store.readings("trial", unit=[]).empty
        assert set(store.readings("trial", unit=np.array(UNITS[:2])).unit) == set(UNITS[:2])


def test_filters_and_pages_agree_with_filtering_the_whole_table(db):
    with open_database(db) as database, database.read() as connection:
        whole = {name: flat(select(connection, None, name).chunks(database)) for name in TABLES}

        @settings(max_examples=40, suppress_health_check=[HealthCheck.too_slow])
        @given(st.sampled_from(list(TABLES)), st.sets(st.sampled_from(UNITS)), HOURS, HOURS)
        def check(name, units, from_h, to_h):
            if None not in (from_h, to_h):
                from_h, to_h = sorted((from_h, to_h))
            columns = TABLES[name].columns
            rows = (dict(zip(columns, row, strict=True)) for row in whole[name])
            expected = [
                row
                for row in rows
                if (not units or "unit" not in row or row["unit"] in units)
                and (from_h is None or row["aging_h"] >= from_h)
                and (to_h is None or row["aging_h"] <= to_h)
            ]
            chosen = select(connection, "trial", name, Filter(list(units), from_h, to_h))
            chosen, limit = in_small_lots(chosen, 5), len(expected) // 4 + 1
            assert flat(chosen.chunks(database)) == [tuple(row.values()) for row in expected]
            pages = [chosen.page(connection, None, limit)]
            while pages[-1].next:
                pages.append(chosen.page(connection, pages[-1].next, limit))
            assert [row for page in pages for row in page.rows] == expected
            assert all(len(page.rows) == limit for page in pages[:-1])

        check()


def test_another_campaigns_rows_stay_out(db, demo_db):
    before = query(db, "SELECT count(*) FROM readings")[0][0]
    assert cli("copy", "--db", demo_db, "--to", db).code == 0
    with bench.open_store(db) as store:
        assert len(store.readings("trial", unit="C1")) == before / 3
        assert len(store.readings("nasa-eos")) == 66


def test_a_stream_shows_one_moment_though_rows_are_recomputed_under_it(db):
    def recompute(loss_pct):
        with adding(db) as batch:
            current = schema.unit_readings.c.superseded_at.is_(None)
            batch.update(schema.unit_readings, current, superseded_at=datetime.now(UTC))
        with adding(db) as batch:
            for n in range(5):
                batch.add(Reading("C1", n, n, 0, None, "good", values=changes(loss_pct)))

    with open_database(db) as database:
        with database.read() as connection:
            readings = in_small_lots(select(connection, "trial", "readings"))
        for loss_pct in (1.0, 2.0):
            before, stream = flat(readings.chunks(database)), readings.chunks(database)
            first = next(stream)
            recompute(loss_pct)
            assert flat([first, *stream]) == before
        assert [row[6] for row in flat(readings.chunks(database))] == [2.0] * 5
        with database.read() as connection:
            assert len(readings.page(connection).rows) == 5


def test_a_capture_without_the_source_has_an_empty_column(file_db):
    with adding(file_db) as batch:
        batch.add(StoredCapture(99, 50.0, None, "", 2.0, None, {"C1": Trace(np.ones(3), 0.5)}))
    frame = bench.open_store().waveforms("trial", from_h=50)
    assert frame[["time_s", "capacitor_v"]].values.tolist() == [[0, 1], [0.5, 1], [1, 1]]
    assert frame.source_v.dtype == float and frame.source_v.isna().all()


def test_reading_on_from_a_cursor_uses_an_index_and_sorts_nothing(file_db):
    plans = []
    with open_database(file_db) as database, database.read() as connection:

        @sa.event.listens_for(connection, "before_cursor_execute")
        def explain(_connection, cursor, statement, parameters, *_):
            if "LIMIT" in statement:
                plans.append(
                    str(cursor.execute(f"EXPLAIN QUERY PLAN {statement}", parameters).fetchall())
                )

        for name in TABLES:
            for wanted in (Filter(), Filter(["C1"], 1, 3), Filter(UNITS[:2])):
                select(connection, "trial", name, wanted).page(connection, "2-0", 1)
    assert len(plans) >= 3 * len(TABLES)
    assert [plan for plan in plans if "SCAN" in plan or "TEMP B-TREE" in plan] == []


@pytest.mark.parametrize("cursor", ["x", "1", "-1-0", "1-0 OR 1", "99999999999-0", "3000000000-0"])
def test_a_made_up_cursor_is_refused(file_db, cursor):
    with open_database(file_db) as database, database.read() as connection:
        events = select(connection, "trial", "events")
        with pytest.raises(bench.InputError, match="after"):
            events.page(connection, cursor)
