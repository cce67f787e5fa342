"""The command `enter`, which writes typed readings to the store, and can begin a test by hand.

`cli/asking.py` takes the values, from the flags or by asking.
"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench.cli.options import RUN, Db, Overrule
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.importing.typed_in.by_hand import Plan


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RUN)(enter)


def _text(metavar: str, words: str) -> Any:
    return typer.Option(metavar=metavar, help=words)


def enter(
    campaign: Annotated[
        str,
        typer.Argument(
            metavar="CAMPAIGN",
            help="Name a stored campaign, or give a campaign file to begin a test.",
        ),
    ],
    at_h: Annotated[
        str | None, _text("HOURS", "Give the aging hours so far, or 0 before the test.")
    ] = None,
    unit: Annotated[
        str | None, _text("NAME", "Name the unit. Without it, each is asked for in turn.")
    ] = None,
    capacitance: Annotated[
        str | None, _text("VALUE", "Give the capacitance, such as 2150uF, 4u7 or OL.")
    ] = None,
    tan_delta: Annotated[str | None, _text("VALUE", "Give tan δ, such as 0.09 or 9%.")] = None,
    esr: Annotated[str | None, _text("VALUE", "Give the ESR at 100 kHz, such as 45mohm.")] = None,
    leakage: Annotated[str | None, _text("VALUE", "Give the leakage, such as 12uA.")] = None,
    temperature: Annotated[
        str | None, _text("VALUE", "Give the part's temperature, in °C.")
    ] = None,
    defect: Annotated[
        str | None, _text("KIND", "Say that the unit is shorted, open or vented.")
    ] = None,
    value: Annotated[
        list[str] | None,
        _text("NAME=VALUE", "Give any quantity, such as mass_g=3.21. Repeat it for more."),
    ] = None,
    on: Annotated[str | None, _text("DATE", "Say when it was read, such as 2027-03-31.")] = None,
    by: Annotated[
        str | None, _text("NAME", "Say who read it, if that was not report.operator.")
    ] = None,
    why: Annotated[str, _text("TEXT", "Give the reason for changing a stored value.")] = "",
    confirmed: Annotated[
        bool,
        typer.Option("--confirmed", help="Say that a value or date that was questioned is true."),
    ] = False,
    amend: Annotated[bool, typer.Option("--amend", help="Adopt a changed campaign file.")] = False,
    overrule: Overrule = False,
    db: Db = None,
) -> None:
    """Type in readings from a bench meter, or add to a bench's campaign what it cannot measure.

    With no value among the flags, the command asks for each. The word `none` in place of a value
    takes the stored one away, which needs --why.
    """
    from bench.amending import Author
    from bench.cli.asking import Questionnaire
    from bench.importing.typed_in import by_hand, typed
    from bench.importing.typed_in.doubts import DoubtfulEntryError
    from bench.store.db.database import open_database

    flags = {
        "capacitance_f": capacitance,
        "tan_delta": tan_delta,
        "esr_ohm": esr,
        "leakage_a": leakage,
        "temperature_c": temperature,
        "defect": defect,
    }
    by_key = {key: text for key, text in flags.items() if text is not None}
    by_name = _named_values(value or ())
    has_values = bool(by_key or by_name)
    is_file = campaign.lower().endswith(".toml")
    if has_values and unit is None:
        raise InputError("--unit: say which unit these values are of")
    if at_h is None and (unit is not None or not is_file):
        raise InputError("--at-h: give the aging hours of the readings; 0 before the test")
    if amend and not is_file:
        raise InputError("--amend: needs the campaign file in place of the name")
    hours = typed.parse_hours(at_h or "0")
    day = _day(on)

    name = campaign
    plan = None
    if is_file:
        name, plan = _test_in(Path(campaign), db, amend=amend)
    author = Author(Path(campaign), overrule) if amend else None

    with open_database(db, create=is_file) as database:
        done = by_hand.begin(database, plan, author) if plan else None
        if done or at_h is None:
            print(done or f"{name} is stored already. Give --at-h to type readings.")
        if at_h is None:
            return
        asking = Questionnaire(database, name, hours, why, confirmed=confirmed)
        asking.sign(day, by)
        try:
            if unit is not None and has_values:
                asking.take(unit, by_key, by_name)
            else:
                asking.ask(unit)
        except DoubtfulEntryError as error:
            raise InputError(f"{error}\nIf it is true, add --confirmed.") from error


def _day(text: str | None) -> date | None:
    from bench.settings.identity import parse_day

    try:
        return parse_day(text) if text else None
    except ValueError as error:
        raise InputError(f"--on: {error}") from error


def _test_in(path: Path, db: str | None, *, amend: bool) -> "tuple[str, Plan | None]":
    """Read a campaign file's name, and its plan unless it only names a bench's own campaign."""
    from bench.importing.typed_in import by_hand
    from bench.settings.loading import read_toml

    table = read_toml(path)
    name = str(table.get("name"))
    if not amend and by_hand.is_on_a_bench(db, name):
        return name, None
    plan = by_hand.Plan.of(table, path)
    return plan.study.name, plan


def _named_values(pairs: Sequence[str]) -> dict[str, str]:
    """Split each --value NAME=VALUE, and give the texts by their names."""
    values: dict[str, str] = {}
    for pair in pairs:
        name, equals, text = (part.strip() for part in pair.partition("="))
        if not (name and equals and text):
            raise InputError(
                f"--value: expected NAME=VALUE, such as mass_g=3.21, not {pair[:60]!r}"
            )
        if name in values:
            raise InputError(f"--value: {name[:60]} is given twice")
        values[name] = text
    return values
