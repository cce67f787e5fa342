"""An uploaded table of lives or read-outs: how it is kept, and what its page asks.

`life_table_fit.py` reads and fits it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any, Self

from bench.errors import InputError
from bench.files.layout.meanings import STRESSES
from bench.files.layout.tables import Layout
from bench.life.findings import Findings
from bench.store import Connection, documents
from bench.store.documents import Document
from bench.views.forms import Field, Form, amount
from bench.views.plot import Plot
from drivers.quantities import is_bare_number, parse_quantity

KIND = "life_table"
"""Of the documents in the store."""

APART = "apart"
POOLED = "pooled"
RANKED = "ranked"

_MOST_MB = 20
_MOST_LEVELS_NAMED = 6
_TOGETHER = {APART: "fit each apart", POOLED: "pool them"}
_LAWS = {"power": "power law", "exponential": "exponential law"}
_USUAL_LAWS = {"temperature": "arrhenius"} | dict.fromkeys(
    ("voltage", "ripple", "humidity"), "power"
)
_DISTRIBUTIONS = {
    "weibull": "Weibull",
    "lognormal": "lognormal",
    "normal": "normal",
    "exponential": "exponential",
    "weibull3": "three-parameter Weibull",
    "competing": "two competing Weibulls",
    "mixture": "mixture of two Weibulls",
    "bathtub": "bath-tub curve",
    "limited": "limited failure population",
    RANKED: "rank them all",
}
_CONFIDENCES = {"90": "90 %", "95": "95 %", "99": "99 %", "80": "80 %", "60": "60 %"}


@dataclass(frozen=True)
class Factor:
    """A column in which the table's units differ: a stress, or a label such as the maker."""

    column: str
    levels: Sequence[str]
    """As the table writes them."""
    holds: str
    """What the layout says of it, such as `temperature` or `maker`."""
    unit: str = ""

    @property
    def is_stress(self) -> bool:
        return self.holds in STRESSES

    @property
    def is_temperature(self) -> bool:
        return self.holds == "temperature"

    @property
    def noun(self) -> str:
        """Its name in a label: "Temperature", or the heading of a stress that has no other."""
        return self.column if self.holds == "stress" else self.holds.replace("_", " ").capitalize()

    @property
    def usual(self) -> str:
        """How it is treated unless the user says otherwise: by a law's name, or `APART`."""
        return _USUAL_LAWS.get(self.holds, APART)

    @property
    def treatments(self) -> dict[str, str]:
        """The ways in which it can be treated, by their keys. The usual one comes first."""
        choices = _TOGETHER
        if self.is_temperature:
            choices = {"arrhenius": "Arrhenius' law"} | _TOGETHER
        elif self.is_stress:
            choices = _LAWS | _TOGETHER
        return {self.usual: choices[self.usual]} | choices


@dataclass(frozen=True)
class LifeTable:
    """All that is kept of a table beside its file."""

    file_name: str
    layout: Layout
    factors: Sequence[Factor]
    time_unit: str
    has_causes: bool

    def as_stored(self) -> dict[str, Any]:
        factors = [asdict(each) for each in self.factors]
        return vars(self) | {"layout": self.layout.to_dict(), "factors": factors}

    @classmethod
    def of(cls, document: Document) -> Self:
        stored = document.content
        layout = Layout.from_dict(stored["layout"])
        factors = [Factor(**each) for each in stored["factors"]]
        return cls(stored["file_name"], layout, factors, stored["time_unit"], stored["has_causes"])


@dataclass(frozen=True)
class Asked:
    """What is asked of a table. A factor that is not in `treatments` gets its usual one."""

    distribution: str = "weibull"
    confidence: float = 0.9
    treatments: Mapping[str, str] = field(default_factory=dict)
    use: Mapping[str, float] = field(default_factory=dict)
    """The condition in service, by column."""
    shape: float | None = None
    time: float | None = None
    by_cause: bool = False

    def treatment_of(self, factor: Factor) -> str:
        return self.treatments.get(factor.column) or factor.usual


@dataclass(frozen=True)
class GroupFit:
    """The fit of one group, for the macro `life_section`."""

    heading: str
    findings: Findings
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class TableFit:
    """The fits of all of a table's groups."""

    sections: Sequence[GroupFit]
    overview: Findings | None = None
    """Where groups are fitted apart: their B10 lives, and whether they differ."""


def keep(connection: Connection, name: str, table: LifeTable, content: bytes) -> None:
    """Store a table with its file. Raises InputError if the name is taken or the file too large."""
    if len(content) > _MOST_MB * 2**20:  # writing it would hold up the running campaigns
        raise InputError(f"a table of over {_MOST_MB} MB cannot be kept. Use `capbench life fit`.")
    documents.save(connection, KIND, name, table.as_stored(), {table.file_name: content})


def form_for(table: LifeTable, texts: Mapping[str, str]) -> Form:
    """Make the form of a table's page, with every mistake in these texts."""
    fields = [
        Field("distribution", "Distribution", choices=_DISTRIBUTIONS),
        Field("confidence", "Confidence", float, choices=_CONFIDENCES),
    ]
    for number, factor in enumerate(table.factors):
        fields += _factor_fields(number, factor)
    read_time = partial(_positive, unit=table.time_unit)
    fields.append(Field("time", "Share failed by", read_time, unit=table.time_unit))
    fields.append(Field("shape", "Assumed shape", _positive, hint="If there are few failures"))
    if table.has_causes:
        fields.append(Field("by_cause", "Fit each cause of failure", widget="tick"))
    form = Form(fields, texts)
    _check_condition(form, table)
    return form


def _factor_fields(number: int, factor: Factor) -> Iterator[Field]:
    """Ask how a column is treated, and of a stress also its level in service."""
    levels = ", ".join(factor.levels[:_MOST_LEVELS_NAMED])
    if len(factor.levels) > _MOST_LEVELS_NAMED:
        levels += ", …"
    hint = f"In the table: {levels}"
    yield Field(f"treat{number}", factor.noun, choices=factor.treatments, hint=hint)
    if factor.is_temperature:
        yield amount(f"use{number}", "Temperature in service", "°C")
    elif factor.is_stress:
        read = partial(_number, unit=factor.unit)
        yield Field(f"use{number}", f"{factor.noun} in service", read, unit=factor.unit)


def asked_in(form: Form, table: LifeTable) -> Asked:
    """Give what is asked in a form that has no mistakes."""
    get = form.values.get
    treatments = {
        factor.column: get(f"treat{number}") or factor.usual
        for number, factor in enumerate(table.factors)
    }
    use = {
        factor.column: form.values[name]
        for name, factor in _use_fields(form, table).items()
        if get(name) is not None
    }
    return Asked(
        distribution=get("distribution") or "weibull",
        confidence=(get("confidence") or 90) / 100,
        treatments=treatments,
        use=use,
        shape=get("shape"),
        time=get("time"),
        by_cause=bool(get("by_cause")),
    )


def _use_fields(form: Form, table: LifeTable) -> dict[str, Factor]:
    """The stresses that get a law, by the field that holds their level in service."""
    return {
        f"use{number}": factor
        for number, factor in enumerate(table.factors)
        if (form.values.get(f"treat{number}") or factor.usual) not in _TOGETHER
    }


def _check_condition(form: Form, table: LifeTable) -> None:
    """A condition in service needs every stress that has a law, and no other."""
    lawful = _use_fields(form, table)
    given = [name for name in form.fields if name.startswith("use") and form.text(name).strip()]
    for name in given:
        if name not in lawful:
            form.refuse(name, "needs a law for that stress. Choose one, or leave this blank.")
    if form.text("time").strip() or any(name in lawful for name in given):
        for name in (name for name in lawful if name not in given):
            form.refuse(name, "is needed too, to give the whole condition in service")


def _number(text: str, unit: str = "") -> float:
    """Read a number, which may be followed by the table's own unit but by no other."""
    text = text.removesuffix(unit)
    if not is_bare_number(text):
        raise ValueError("expected a number in the table's own unit")
    return parse_quantity(text, "%")  # a bare number is the same in any unit


def _positive(text: str, unit: str = "") -> float:
    if (value := _number(text, unit)) <= 0:
        raise ValueError("must be above zero")
    return value
