"""The form of a study: its fields, the texts that saved settings give them, and the way back.

It asks in two steps. Once the data are chosen, a `Survey` of them says which columns can be
compared and which stresses need a level in service, and the form offers just those.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bench.life.findings import listed
from bench.life.sources.facts import USUAL_STRESSES, words_for
from bench.settings.names import checked_new_name
from bench.studies.settings import StudySettings
from bench.studies.survey import Survey
from bench.views.analyses import stress_fields
from bench.views.analyses.stress_fields import bounded, plain_number, stress_field, stress_label
from bench.views.forms import Field, Form, amount

NOTHING_SURVEYED = Survey(units=0, columns={}, stresses={}, limits=[])
MOST_STEPS = 100
_FEWEST_STEPS = 3
_COMPARED_UNASKED = ("maker", "part_number", "lot")
_LAWS = {
    "": "the usual one",
    "arrhenius": "Arrhenius",
    "power": "power",
    "exponential": "exponential",
}
_STEP_HOURS = re.compile(r"step:(\d{1,4}):hours")


@dataclass(frozen=True)
class DataChoice:
    """The data that a form offers, and those of them that its texts choose."""

    campaigns: Sequence[str]
    files: Sequence[str]
    texts: Mapping[str, str]

    @property
    def chosen_campaigns(self) -> list[str]:
        return [name for name in self.campaigns if self.texts.get(f"campaign:{name}") == "yes"]

    @property
    def mission_table(self) -> str | None:
        """The file that is chosen as the mission profile, and so is no aging table."""
        service = self.texts.get("service")
        return next((name for name in self.files if service == f"file:{name}"), None)

    @property
    def tables(self) -> list[str]:
        kept = (name for name in self.files if self.texts.get(f"leave:{name}") != "yes")
        return [name for name in kept if name != self.mission_table]

    @property
    def has_any(self) -> bool:
        return bool(self.chosen_campaigns or self.tables)

    def as_settings(self) -> dict[str, Any]:
        return {"campaigns": self.chosen_campaigns, "tables": self.tables}


class StudyFields:
    """The names of the fields in each part of the form, and `all` of the fields themselves."""

    def __init__(self, sources: DataChoice, survey: Survey) -> None:
        self.sources = sources
        self.survey = survey
        self._texts = sources.texts
        self.stresses = self._stresses()
        self.columns = self._columns()
        self.steps = range(1, self._count_steps() + 1)

    def all(self) -> list[Field]:
        sources = self.sources
        fields = [Field(f"campaign:{name}", name, widget="tick") for name in sources.campaigns]
        fields += [Field(f"leave:{name}", "Leave out", widget="tick") for name in sources.files]
        return [*fields, *self._question(), *self._in_service(), *self._method()]

    @property
    def picks_units(self) -> bool:
        return bool(self._typed("where:"))

    def suggestions(self) -> dict[str, str]:
        """Suggest texts for the fields that the user has not seen yet."""
        compare = next((name for name in _COMPARED_UNASKED if name in self.survey.columns), "")
        return {"compare": compare}

    def _typed(self, prefix: str) -> list[str]:
        """What follows the prefix, in the name of each such field that holds a text."""
        filled = (name for name, text in self._texts.items() if text.strip())
        return [name.removeprefix(prefix) for name in filled if name.startswith(prefix)]

    def _stresses(self) -> list[str]:
        """List the data's stresses, and any that was given a value, lest it vanish unseen."""
        surveyed = [
            name
            for name, levels in self.survey.stresses.items()
            if name in USUAL_STRESSES or len(levels) > 1
        ]
        of_steps = (name.partition(":")[2] for name in self._typed("step:"))
        typed = [*self._typed("use:"), *self._typed("law:"), *self._typed("assumed:"), *of_steps]
        return [name for name in dict.fromkeys([*surveyed, *typed]) if name not in ("", "hours")]

    def _columns(self) -> dict[str, Sequence[str]]:
        """List the columns by which units can be picked, with their values."""
        columns = {name: list(values) for name, values in self.survey.columns.items()}
        for name in self._typed("where:"):
            columns[name] = [*columns.get(name, ()), self._texts[f"where:{name}"].strip()]
        return {**columns}

    def _count_steps(self) -> int:
        numbers = (_STEP_HOURS.fullmatch(name) for name in self._texts)
        shown = max((int(number[1]) for number in numbers if number), default=0)
        if self._texts.get("do") == "add-step" and shown < MOST_STEPS:
            shown += 1
        return min(max(shown, _FEWEST_STEPS), 1000)

    def _question(self) -> Iterator[Field]:
        yield Field("name", "Name of the study", checked_new_name, required=True)
        choices = {"": "nothing: all units are one lot"}
        for name, values in self.survey.columns.items():
            choices[name] = f"{words_for(name)}: {listed(list(values))}"[:80]
        if typed := self._texts.get("compare", "").strip():
            choices.setdefault(typed, words_for(typed))
        yield Field("compare", "Compare by", choices=choices)
        yield Field("description", "Description", widget="lines", hint="It opens the report.")
        yield from stress_fields.limit_fields(self.survey.limits)
        for name, values in self.columns.items():
            choices = {"": "all"} | {value: value for value in values}
            yield Field(f"where:{name}", words_for(name).capitalize(), choices=choices)

    def _in_service(self) -> Iterator[Field]:
        choices = {"": "a steady condition", "mission": "a mission profile"}
        if len(self.sources.files) + len(self.sources.chosen_campaigns) > 1:
            for name in self.sources.files:
                choices[f"file:{name}"] = f"the mission profile in {name}"
        yield Field("service", "The parts will meet", choices=choices)
        for stress in self.stresses:
            yield stress_field(f"use:{stress}", stress, self.survey.stresses.get(stress, ()))
        if self._texts.get("service") != "mission":
            # The steps are out of sight. What they hold is kept, and cannot be a mistake.
            for step in self.steps:
                for column in ("hours", *self.stresses):
                    label = f"Step {step}, {words_for(column)}"
                    yield Field(f"step:{step}:{column}", label)
            return
        for step in self.steps:
            hours = amount(f"step:{step}:hours", "Hours", "h", place=f"Step {step}, hours")
            yield bounded(hours, 1e-6, 1e9)
            for stress in self.stresses:
                place = f"Step {step}, {words_for(stress)}"
                yield stress_field(f"step:{step}:{stress}", stress, place=place)

    def _method(self) -> Iterator[Field]:
        for stress in self.stresses:
            words = words_for(stress)
            yield Field(f"law:{stress}", f"Law of {words}", choices=_LAWS)
            label = f"Assumed constant of {words}"
            unit = ""
            if stress == "temperature_c":
                label = "Assumed activation energy"
                unit = "eV"
            hint = "For a group that was tested at one level."
            constant = Field(f"assumed:{stress}", label, _constant, unit=unit, hint=hint)
            yield bounded(constant, 0, 100)
            yield Field(f"always:{stress}", "Assume it for every group", widget="tick")
        yield stress_fields.path_field()
        yield bounded(amount("confidence_pct", "Confidence", "%", placeholder="90"), 50, 99.9)

    def step_heading(self, stress: str) -> str:
        unit = stress_field("", stress).unit
        return f"{stress_label(stress)} ({unit})" if unit else stress_label(stress)


def _constant(text: str) -> float:
    return plain_number(text.removesuffix("eV"))


def texts_of(settings: StudySettings) -> dict[str, str]:
    """What the form shows for a saved study."""
    values: dict[str, object] = {
        "name": settings.name,
        "description": settings.description,
        "compare": settings.compare,
        "loss_pct": settings.end_of_life.capacitance_loss_pct,
        "esr_rise_pct": settings.end_of_life.esr_increase_pct,
        "path": settings.path,
        "confidence_pct": settings.confidence_pct,
    }
    values |= {f"campaign:{name}": "yes" for name in settings.campaigns}
    values |= {f"where:{name}": text for name, text in settings.where.items()}
    values |= {f"use:{stress}": level for stress, level in settings.use.levels.items()}
    if settings.mission_table:
        values["service"] = f"file:{settings.mission_table}"
    for number, step in enumerate(settings.mission, 1):
        values |= {"service": "mission", f"step:{number}:hours": step.hours}
        values |= {f"step:{number}:{stress}": level for stress, level in step.levels.items()}
    for stress, choice in settings.laws.items():
        values |= {f"law:{stress}": choice.law, f"assumed:{stress}": choice.assumed}
        values[f"always:{stress}"] = "no" if choice.fit else "yes"
    return {name: _text(value) for name, value in values.items() if value is not None}


def _text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def settings_of(form: Form, fields: StudyFields, earlier: StudySettings | None) -> dict[str, Any]:
    """The keys of a STUDY.toml, from the fields that could be read.

    It adds to the form the mistakes that span fields. Further limits, for which the form has no
    fields, stay as they were `earlier`.
    """
    values = form.values
    further = earlier.as_dict().get("end_of_life", {}).get("limits") if earlier else None
    ends = {
        "capacitance_loss_pct": values.get("loss_pct"),
        "esr_increase_pct": values.get("esr_rise_pct"),
        "limits": further,
    }
    plain = ("name", "description", "compare", "path", "confidence_pct")
    use = _given({stress: values.get(f"use:{stress}") for stress in fields.stresses})
    settings = {
        **fields.sources.as_settings(),
        **{key: values.get(key) for key in plain},
        "where": _given({name: values.get(f"where:{name}") for name in fields.columns}),
        "use": use,
        "mission": _mission(form, fields) if values.get("service") == "mission" else None,
        "mission_table": fields.sources.mission_table,
        "laws": _given({stress: _law(form, stress) for stress in fields.stresses}),
        "end_of_life": _given(ends),
    }
    return _given(settings)


def _given(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value not in (None, [], {})}


def _mission(form: Form, fields: StudyFields) -> list[dict[str, float]]:
    """Give the steps that are typed, and refuse each blank cell that nothing stands in for."""

    def is_typed(name: str) -> bool:
        return bool(form.text(name).strip())

    columns = ["hours", *fields.stresses]
    used = [
        step for step in fields.steps if any(is_typed(f"step:{step}:{each}") for each in columns)
    ]
    if not used:
        form.refuse("step:1:hours", "a mission needs at least one step")
    for column in columns:
        blank = [step for step in used if not is_typed(f"step:{step}:{column}")]
        if column != "hours" and (blank == used or is_typed(f"use:{column}")):
            continue
        for step in blank:
            form.refuse(f"step:{step}:{column}", "is required")
    return [
        _given({column: form.values.get(f"step:{step}:{column}") for column in columns})
        for step in used
    ]


def _law(form: Form, stress: str) -> dict[str, Any]:
    values = form.values
    law = _given({"law": values.get(f"law:{stress}"), "assumed": values.get(f"assumed:{stress}")})
    if values.get(f"always:{stress}"):
        law["fit"] = False
        if not form.text(f"assumed:{stress}").strip():
            form.refuse(f"assumed:{stress}", "is required, if it is to hold for every group")
    levels = (name for name in form.fields if name.startswith(("use:", "step:")))
    is_named = any(form.text(name).strip() for name in levels if name.endswith(f":{stress}"))
    if stress not in USUAL_STRESSES and is_named and "law" not in law:
        form.refuse(f"law:{stress}", "must be chosen, since this stress has no usual law")
    return law
