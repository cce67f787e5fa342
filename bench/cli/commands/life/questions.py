"""`life demonstrate` before a test, and `life differ` after it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from bench.cli.commands.life import _sources as flags
from bench.cli.commands.life._shared import (
    At,
    Confidence,
    condition,
    confidence_share,
    option,
    pairs,
    show,
)
from bench.cli.options import Db, Json
from bench.cli.table_options import ReadOptions, aging_flags, quantity
from bench.errors import InputError

_FASTER = "Acceleration"


def demonstrate(
    reliability: Annotated[
        float | None,
        option("--reliability", "PERCENT", "Give the share of units that must last the life."),
    ] = None,
    confidence: Confidence = 90,
    life: Annotated[
        str | None, option("--life", "TIME", "Give the life in use, such as '10 years'.")
    ] = None,
    units: Annotated[int | None, option("--units", "N", "Say how many units are tested.")] = None,
    duration: Annotated[
        str | None, option("--duration", "TIME", "Say how long the test lasts.")
    ] = None,
    failures: Annotated[int, option("--failures", "N", "Allow so many failures in the test.")] = 0,
    shape: Annotated[
        float | None,
        option("--shape", "B", "Assume this Weibull shape, to trade hours against units."),
    ] = None,
    acceleration: Annotated[
        float | None,
        option(
            "--acceleration",
            "FACTOR",
            "Give the hours in use that one hour of the test stands for.",
            _FASTER,
        ),
    ] = None,
    stress: Annotated[
        list[str] | None,
        option(
            "--stress", "COLUMN:LAW=X", "Assume a law, as in temperature_c:arrhenius=0.7.", _FASTER
        ),
    ] = None,
    laws_from: Annotated[
        list[str] | None,
        option(
            "--laws-from",
            "NAME",
            "Take measured laws from stored campaigns, or from the .json of a fit.",
            _FASTER,
        ),
    ] = None,
    test: Annotated[
        list[str] | None, option("--test", "COLUMN=VALUE", "Give a stress of the test.", _FASTER)
    ] = None,
    at: At = None,
    db: Db = None,
    as_json: Json = False,
) -> None:
    """How many units, for how long, show a reliability; or what a passed test shows."""
    from bench.life.planning import demonstration

    if reliability is not None and not 0 < reliability < 100:
        raise InputError(f"--reliability: expected a percentage below 100, not {reliability:g}")
    if sum(each is not None for each in (acceleration, stress, laws_from)) > 1:
        raise InputError("give one of --acceleration, --stress and --laws-from")
    level = confidence_share(confidence)
    tested = condition(test, "--test")
    use = condition(at)
    if set(tested) != set(use) or bool(use) != bool(stress or laws_from):
        raise InputError("a law (--stress or --laws-from) goes with its column in --test and --at")
    factor = 1.0 if acceleration is None else acceleration
    notes = []
    if stress:
        factor = demonstration.assumed_factor(flags.laws_of(stress), tested, use)
    if laws_from:
        from bench.life.in_service.measured_laws import measured_laws

        measured = measured_laws(laws_from, db).factor(tested, use)
        factor = measured.least(level)
        notes = measured.notes
        notes.append(
            f"The plan takes the factor's low bound, {factor:.3g}, not {measured.value:.3g}."
        )
    elif factor != 1:
        notes.append(f"One test hour is assumed to stand for {factor:.3g} h in use.")
    plan = demonstration.Plan(
        reliability and (reliability / 100 if reliability >= 1 else reliability),
        level,
        quantity("--life", life, "h"),
        units,
        quantity("--duration", duration, "h"),
        failures,
        shape,
        factor,
    )
    show(demonstration.demonstrate(plan, notes), as_json)


@aging_flags
def differ(
    files: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="FILE [FILE]", help="Give two tables of lives or of aging, or one with --by."
        ),
    ] = None,
    by: Annotated[str | None, option("--by", "COLUMN", "Take the groups from this column.")] = None,
    group: Annotated[
        list[str] | None,
        option(
            "--group",
            "VALUE",
            "Give it twice, to pick two values of that column or two groups of a campaign.",
        ),
    ] = None,
    distribution: Annotated[
        str,
        option(
            "--distribution", "D", "Fit the lives as weibull, lognormal, normal or exponential."
        ),
    ] = "weibull",
    campaign: flags.Campaigns = None,
    where: flags.Where = None,
    threshold: flags.Threshold = None,
    esr_threshold: flags.EsrThreshold = None,
    interpolate: flags.Interpolate = False,
    confidence: Confidence = 95,
    db: Db = None,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Whether two lots or groups differ in life or wear, by how much, and how surely."""
    from bench.life.fits import differing
    from bench.life.sources import groups
    from bench.life.sources.sample import Criterion
    from bench.store.db.database import open_database

    level = confidence_share(confidence)
    criterion = Criterion(threshold, esr_threshold, interpolate)
    notes: Sequence[str] = ()
    if campaign and not (files or by or where or (group and campaign[1:])):
        with open_database(db) as database, database.read() as connection:
            if group:
                two = groups.within_campaign(connection, campaign[0], group, criterion)
            else:
                two, notes = groups.of_campaigns(connection, campaign, criterion)
    elif files and not campaign and len(files) == (1 if by else 2) and (by or not group):
        kept = pairs("--where", where)
        if by:
            two = groups.of_column(files[0], reading, by, group or (), kept, criterion)
        else:
            two = [groups.of_file(str(file), file, reading, kept, criterion) for file in files]
    else:
        raise InputError("give two FILEs, one FILE and --by COLUMN, or --campaign twice")
    show(differing.differ(two[0], two[1], distribution.lower(), level, notes), as_json)
