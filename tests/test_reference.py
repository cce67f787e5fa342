"""Holds the manual's reference of keys and of commands to the code that they are made from."""

import pytest
from pydantic import Field

from drivers.options import Farads, Options, Seconds, Volts
from tests.manual import commands, fields, keys

each_reference = pytest.mark.parametrize("reference", [keys, commands], ids=["keys", "commands"])


@each_reference
def test_everything_has_a_description(reference):
    assert reference.undescribed() == []


@each_reference
def test_the_page_is_current(reference):
    is_current = reference.PAGE.read_text(encoding="utf-8") == reference.page()
    assert is_current, f"run `python -m tests.manual {reference.PAGE.name}`"


class Base(Options):
    level_v: Volts | None = Field(None, gt=0)
    """The level, on
    two lines."""


class Example(Base):
    size_f: Farads = Field(ge=1e-9, le=1)
    wait_s: Seconds = 900.0
    """The wait."""


@pytest.mark.parametrize(
    ("name", "meaning", "takes", "default"),
    [
        ("level_v", "The level, on two lines.", "voltage, above 0 V", ""),
        ("size_f", "", "capacitance, 1 nF to 1 F", "required"),
        ("wait_s", "The wait.", "duration", "15 min"),
    ],
)
def test_a_key_is_worded_from_its_declaration(name, meaning, takes, default):
    field = Example.model_fields[name]
    assert fields.meaning(Example, name) == meaning
    assert fields.takes(field) == takes
    assert fields.default(field) == default
