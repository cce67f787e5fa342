"""Makes the reference of keys from the settings models. A key's meaning is its docstring."""

from typing import get_args, get_origin

from bench.settings.bench import BenchFile
from bench.settings.campaign import Campaign
from bench.settings.loading import models_in
from bench.studies.settings import StudySettings
from drivers import registry
from drivers.roles import ROLES
from tests.manual import fields
from tests.manual.markdown import generated_page, link_to, table
from tests.manual.pages import DOCS

PAGE = DOCS / "reference" / "keys.md"

_INTRODUCTION = """\
This page lists every key of [the campaign file](#the-campaign-file),
[the bench file](#the-bench-file) with [its drivers](#drivers), and
[the study file](#the-study-file). For examples, see [Write a campaign](../how-to/campaigns.md).

A quantity may carry its unit in quotes, as in `"2200 uF"` or `"2 days"`. A bare number is in the
unit that ends the key, so `every_h = 24` is 24 hours. A key with no default may be left out, unless
it is marked as required. [Rules of the settings files](campaigns.md) says what else is checked."""

_FILES = {
    "The campaign file": Campaign,
    "The bench file": BenchFile,
    "The study file": StudySettings,
}
_DRIVERS = """\
An instrument's table in the bench file names its `driver`, and also takes that driver's keys.
[Instruments](instruments.md) says how each is connected."""


def page():
    sections = _Sections()
    blocks = [_INTRODUCTION]
    for title, model in _FILES.items():
        blocks += [f"## {title}", "These keys stand at the top of the file, above its first table."]
        blocks += sections.of_file(model)
    blocks += ["## Drivers", _DRIVERS]
    for heading, role, options in _drivers():
        blocks += [f"### {heading}", f"A driver for `[{role}]`."]
        blocks += sections.of_driver(heading, role, options)
    return generated_page("Keys", "the docstrings of the settings models", blocks)


def undescribed():
    """Each key that has no docstring, after the class that it is in."""
    models = [*_FILES.values(), *(options for _, _, options in _drivers())]
    return sorted({key for model in models for key in _undescribed_in(model)})


def _undescribed_in(model):
    for name, field in model.model_fields.items():
        if not fields.meaning(model, name):
            yield f"{model.__module__}.{model.__qualname__}.{name}"
        for inner in models_in(field.annotation):
            yield from _undescribed_in(inner)


def _drivers():
    """The heading, role and `Options` of each built-in driver. Installed plug-ins are left out."""
    for role in ROLES:
        for name in registry.names(role):
            options = registry.load(role, name).Options
            if name in (registry.SIMULATED, registry.MANUAL):
                yield f"`{name}` {role}", role, options
            elif options.__module__.startswith("drivers."):
                yield f"`{name}`", role, options


class _Sections:
    """Writes the tables of keys. One that would repeat an earlier one becomes a link to it."""

    def __init__(self):
        self._heading_by_table = {}

    def of_file(self, model):
        yield _table_of_keys(model, _plain_keys(model))
        yield from self._inner_tables(model, under="", level="###")

    def of_driver(self, heading, role, options):
        yield self._once(heading, options)
        yield from self._inner_tables(options, under=f"{role}.", level="####")

    def _inner_tables(self, model, under, level):
        for name in _required_first(model):
            field = model.model_fields[name]
            for inner in models_in(field.annotation):
                path = under + name
                if get_origin(field.annotation) is dict:
                    path += ".NAME"
                heading = f"`[[{path}]]`" if _is_list(field.annotation) else f"`[{path}]`"
                yield f"{level} {heading}"
                yield fields.meaning(model, name) + _requirement(field)
                yield self._once(heading, inner)
                yield from self._inner_tables(inner, f"{path}.", level)

    def _once(self, heading, model):
        names = _plain_keys(model)
        if not names:
            return "It has no keys of its own."
        keys = _table_of_keys(model, names)
        if keys in self._heading_by_table:
            return f"It has the same keys as {link_to(self._heading_by_table[keys])}."
        self._heading_by_table[keys] = heading
        return keys


def _required_first(model):
    return sorted(model.model_fields, key=lambda name: not model.model_fields[name].is_required())


def _plain_keys(model):
    """The keys that hold no table."""
    return [
        name
        for name in _required_first(model)
        if not any(models_in(model.model_fields[name].annotation))
    ]


def _table_of_keys(model, names):
    rows = []
    for name in names:
        field = model.model_fields[name]
        key = f"`{field.alias or name}`"
        rows.append([key, fields.meaning(model, name), fields.takes(field), fields.default(field)])
    return table(["Key", "Meaning", "Takes", "Default"], rows)


def _is_list(annotation):
    return get_origin(annotation) in (tuple, list) or any(map(_is_list, get_args(annotation)))


def _requirement(field):
    return " This table is required." if field.is_required() else ""
