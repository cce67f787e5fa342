"""Fits an uploaded table of lives as `capbench life fit` does, with each group by itself.

It reads users' files, so the server calls it through `run_apart`.
"""

import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.figures.life import life_figures
from bench.files.applying.cutting import read_as_one
from bench.files.layout import meanings
from bench.files.layout.tables import Layout
from bench.files.options import ReadOptions
from bench.files.source import Source
from bench.life.findings import Findings, Table, describe_condition, number, percent
from bench.life.fits import comparison, differing
from bench.life.fits.analysis import Law, Question, analyse
from bench.life.fits.wording import findings_of
from bench.life.sources.sample import Sample
from bench.life.tables.files import file_sample
from bench.settings.names import in_natural_order
from bench.views.analyses.labels import in_labels, labelled
from bench.views.analyses.life_table import (
    APART,
    POOLED,
    RANKED,
    Asked,
    Factor,
    GroupFit,
    LifeTable,
    TableFit,
)
from bench.views.plot import Plot

_MOST_GROUPS = 12
_SYMBOLS = {"v": "V", "kv": "kV", "a": "A", "ma": "mA"}  # as in the heading `voltage_v`


def first_fit(path: Path, options: ReadOptions, layout: Layout) -> tuple[LifeTable, TableFit]:
    """Give what is to be kept of a table that has just been uploaded, and its usual fit."""
    sample = file_sample(path, options)
    factors = list(_factors(path, options, layout))
    table = LifeTable(path.name, layout, factors, sample.time_unit, sample.causes is not None)
    return table, _fit(path, options, table, Asked())


def fit_kept(table: LifeTable, content: bytes, asked: Asked) -> TableFit:
    """Fit a table from the store, whose file has this content."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"table{Path(table.file_name).suffix[:10]}")
        path.write_bytes(content)
        return _fit(path, ReadOptions(layout=table.layout), table, asked)


def _fit(path: Path, options: ReadOptions, table: LifeTable, asked: Asked) -> TableFit:
    options = options.quiet()
    treatments = {factor.column: asked.treatment_of(factor) for factor in table.factors}
    laws = tuple(Law(name, how) for name, how in treatments.items() if how not in (APART, POOLED))
    apart = [factor for factor in table.factors if treatments[factor.column] == APART]
    try:
        question = Question(
            distribution="weibull" if asked.distribution == RANKED else asked.distribution,
            shape=asked.shape,
            confidence=asked.confidence,
            laws=laws,
            use=asked.use,
            by_cause=asked.by_cause,
            times=(asked.time,) if asked.time else (),
        )
        samples = _samples(path, options, [law.column for law in laws], apart)
    except InputError as error:
        return TableFit([_refusal("No fit", str(error).replace(str(path), table.file_name))])
    samples = {name: replace(each, source=table.file_name) for name, each in samples.items()}
    fits = {
        name: _fit_group(name, sample, question, asked.distribution == RANKED)
        for name, sample in samples.items()
    }
    sections = list(fits.values())
    if len(fits) == 1 or asked.distribution == RANKED:
        return TableFit(sections)
    return TableFit(sections, _overview(fits, samples, question))


def _samples(
    path: Path, options: ReadOptions, stresses: Sequence[str], apart: Sequence[Factor]
) -> dict[str, Sample]:
    """By the group's name, each combination of levels that the table has."""
    groups: list[tuple[dict[str, str], Sample]] = [({}, file_sample(path, options, stresses))]
    for factor in apart:
        choices = [where | {factor.column: level} for where, _ in groups for level in factor.levels]
        groups = []
        for where in choices:
            with suppress(InputError):  # no row has this combination
                groups.append((where, file_sample(path, options, stresses, where)))
            if len(groups) > _MOST_GROUPS:
                raise InputError(
                    f"the table has more than {_MOST_GROUPS} groups. Pool the values of "
                    f"{factor.column}, or give it a law."
                )
    return {
        ", ".join(f"{name} {level or '(blank)'}" for name, level in where.items()): each
        for where, each in groups
    }


def _fit_group(name: str, sample: Sample, question: Question, is_ranked: bool) -> GroupFit:
    heading = name or "Life statistics"
    try:
        if is_ranked:
            return GroupFit(heading, in_labels(comparison.compare(sample, question)))
        analysis = analyse(sample, question)
        plots = [Plot(title, figure) for title, figure in life_figures(analysis)]
        return GroupFit(heading, in_labels(findings_of(analysis)), plots)
    except InputError as error:
        return _refusal(heading, str(error))


def _refusal(heading: str, cause: str) -> GroupFit:
    return GroupFit(heading, Findings({}, [f"There is no fit: {labelled(cause).rstrip('.')}."]))


def _overview(
    fits: Mapping[str, GroupFit], samples: Mapping[str, Sample], question: Question
) -> Findings:
    """Each group's B10 life; and for two groups under one stress, whether they differ."""
    rows = []
    for name, fit in fits.items():
        lives = samples[name].lives
        life = fit.findings.data.get("life") or {}
        b_lives = life.get("b_lives") or {}
        b10 = b_lives.get("B10") or {}
        figures = (number(b10.get(key), 3) for key in ("value", "low", "high"))
        rows.append([name, f"{lives.units:,}", f"{lives.failures:,}", *figures])
    unit = next(iter(samples.values())).time_unit
    title = f"B10 life in {unit}" if unit else "B10 life"
    title += f", with {percent(question.confidence)} bounds"
    if question.use:
        title += f", at {describe_condition(question.use)}"
    table = Table(title, ("Group", "Units", "Failed", "B10", "Low", "High"), rows)
    sentences = [f"The table holds {len(fits)} groups, and each is fitted by itself."]
    notes = []
    if question.laws and not question.use:
        notes.append("Give the condition in service to see each group's life there.")
    if len(samples) == 2 and not question.laws:
        first, second = (differing.Group(name, sample) for name, sample in samples.items())
        with suppress(InputError):  # they can be compared under the plain distributions alone
            found = differing.differ(first, second, question.distribution, question.confidence)
            sentences = [*found.sentences, *sentences]
    return Findings({}, sentences, [table], notes)


def _factors(path: Path, options: ReadOptions, layout: Layout) -> Iterator[Factor]:
    """The columns of stresses and labels that hold more than one value."""
    source = Source(path, options)
    table = read_as_one(source.sheets, layout, source.options.quiet())
    for column in sorted(layout.tables[0].columns, key=lambda each: each.number):
        holds = column.meaning.holds
        if holds not in (*meanings.STRESSES, *meanings.DETAILS):
            continue
        levels = list({text.casefold(): text for text in table.texts(column.at)}.values())
        if len(levels) > 1:
            yield Factor(
                table.names[column.at],
                sorted(levels, key=in_natural_order)[: _MOST_GROUPS + 1],
                holds,
                _SYMBOLS.get(column.meaning.unit, column.meaning.unit),
            )
