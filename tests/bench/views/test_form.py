"""The form that is derived from the settings models."""

import tomllib
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from bench.resources import CONFIG
from bench.settings.bare_numbers import unit_of
from bench.settings.campaign import Campaign, load_campaign
from bench.settings.phases import Phase
from bench.views.editor import form, values
from bench.views.editor.draft import Draft
from tests.support import CAMPAIGN

EXAMPLES = sorted((CONFIG / "campaigns").glob("*.toml"))
KEYS = [each.key for each in form.form_of(CAMPAIGN).all_fields()]


def shown(table):
    return {each.key: each.text for each in form.form_of(table).all_fields()}


def edited(table, typed, step="stay"):
    posted = shown(table) | typed | {"toml": values.as_toml(table), "mode": "form", "do": step}
    return tomllib.loads(Draft.posted(posted).text)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_survives_the_form_the_store_and_being_typed_anew(path):
    text, campaign = path.read_text(encoding="utf-8"), load_campaign(path)
    table = tomllib.loads(text)
    assert Draft.posted(shown(table) | {"toml": text, "mode": "form"}).text == text
    stored = values.table_of(campaign.model_dump(mode="json"))
    assert Campaign.model_validate(tomllib.loads(values.as_toml(stored))) == campaign
    blank = {"phases": [{"kind": phase.kind} for phase in campaign.phases]}
    blank["groups"] = [{} for _ in campaign.groups]
    assert Campaign.model_validate(edited(blank, shown(stored))) == campaign


def test_what_the_form_cannot_show_is_kept_and_named():
    table = CAMPAIGN | {"description": "two\nlines", "novel": {"key": 1}}
    assert form.form_of(table).unshown == ["description", "novel"]
    assert edited(table, {"name": "other"}) == table | {"name": "other"}


def test_quantities_and_limits_are_added_kept_and_removed():
    table = edited(edited(CAMPAIGN, {}, "add quantities"), {}, "add end_of_life.limits")
    typed = {
        "quantities[1].name": "height_mm",
        "quantities[1].unit": "mm",
        "end_of_life.limits[1].quantity": "height_mm",
        "end_of_life.limits[1].above": "21 mm",
    }
    table = edited(table, typed)
    campaign = Campaign.model_validate(table)
    assert campaign.life_limits()[-1].describe() == "height above 21 mm"
    stored = values.table_of(campaign.model_dump(mode="json"))
    assert Campaign.model_validate(edited(stored, {"name": campaign.name + " "})) == campaign
    fewer = Campaign.model_validate(edited(stored, {}, "remove end_of_life.limits[1]"))
    assert (fewer.quantities, fewer.end_of_life.limits) == (campaign.quantities, ())


def test_each_kind_of_field_reads_what_people_type():
    typed = {
        "units": "3",
        "positions": "4, 5,6",
        "serial_numbers": "C1 = 007\r\nC3=x",
        "part.lot": "0042",
        "schedule.every_h": "",
        "schedule.calendar.days": "weekdays",
        "schedule.calendar.at": "9:00",
        "schedule.calendar.time_zone": "UTC",
        "end_of_life.stop_when_all_failed": "no",
        "phases[1].duration_h": "2 days",
    }
    got = Campaign.model_validate(edited(CAMPAIGN, typed))
    assert got.position_of == {"C1": 4, "C2": 5, "C3": 6} and got.planned_aging_h == 48
    assert got.serial_numbers == {"C1": "007", "C3": "x"} and got.part.lot == "0042"
    assert got.schedule.every_h is None and len(got.schedule.calendar.days) == 5
    assert not got.end_of_life.stop_when_all_failed


def test_a_name_with_a_comma_stays_one_name():
    table = CAMPAIGN | {"units": ["a, b", "c"]}
    assert edited(table, {"units": shown(table)["units"] + "\nd"})["units"] == ["a, b", "c", "d"]


def test_phases_are_added_removed_and_lose_the_keys_of_their_old_kind():
    two = edited(CAMPAIGN, {"phases[1].kind": "rest"}, "add phases")
    assert two["phases"] == [{"kind": "rest", "duration_h": 6}, {}]
    assert edited(two, {"phases[2].duration_h": "9"}, "remove phases[1]")["phases"] == [
        {"duration_h": 9}
    ]


@pytest.mark.parametrize("kind", form.form_of(CAMPAIGN).sections[1].sections[0].fields[0].choices)
def test_a_phase_is_shown_just_the_keys_that_its_kind_takes(kind):
    sample = {"duration_h": 1, "high_v": 9, "voltage_v": 9, "temperature_c": 50}
    keys = {key.partition(".")[2] for key in shown({"phases": [{"kind": kind}]})}
    phase = {key: value for key, value in sample.items() if key in keys} | {"kind": kind}
    assert Phase.model_validate(phase).kind == kind
    for hidden in sample.keys() - keys:
        with pytest.raises(ValidationError):
            Phase.model_validate(phase | {hidden: sample[hidden]})


ENDINGS = ["v", "a", "f", "hz", "ohm", "m", "s", "h", "c", "pct"]


@given(st.floats(1e-12, 1e9), st.sampled_from(ENDINGS))
def test_a_stored_number_is_written_so_that_it_reads_back_exactly(number, suffix):
    written = values.with_unit(f"x_{suffix}", number)
    unit = unit_of(f"x_{suffix}").stored
    assert (values.parse_quantity(written, unit) if isinstance(written, str) else written) == number


ANY = st.recursive(
    st.integers(-9, 9) | st.text(max_size=3) | st.booleans(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.just("kind"), inner),
    max_leaves=3,
)


@settings(max_examples=60)
@given(
    st.dictionaries(st.sampled_from(sorted(Campaign.model_fields)), ANY, max_size=3),
    st.dictionaries(st.sampled_from(KEYS), st.text(max_size=8), max_size=3),
    st.sampled_from(["stay", "add phases", "remove phases[1]", "add groups", "remove x"]),
)
def test_whatever_is_typed_over_any_draft_gives_toml_and_spares_the_rest(odd, typed, step):
    table = deepcopy(CAMPAIGN) | odd
    after = edited(table, typed, step)
    touched = " ".join([*typed, step])
    assert all(after[key] == value for key, value in table.items() if key not in touched)
