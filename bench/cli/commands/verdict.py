"""The command `verdict`, which reads the store and prints how a campaign stands by its limits.

`bench.analysis.verdicts` judges, and `bench.views.campaign.verdict` puts the result into words.
"""

from dataclasses import asdict

import typer

from bench.cli.options import RESULTS, CampaignName, Db, Json
from bench.cli.output import cell, print_json, print_table, simulated_mark

_MARKS = {"pass": "", "fail": " FAIL", "incomplete": " ?"}


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=RESULTS)(verdict)


def verdict(campaign: CampaignName = None, db: Db = None, as_json: Json = False) -> None:
    """Judge each unit and the lot by the campaign's limits: pass, fail or incomplete."""
    from bench.analysis.verdicts.verdict import verdict_of
    from bench.settings.study import Study
    from bench.store.campaigns import queries
    from bench.store.db.database import open_database

    with open_database(db) as database, database.read() as connection:
        row = queries.find_campaign(connection, campaign)
        found = verdict_of(connection, row)
    if as_json:
        print_json(asdict(found))
        return
    from bench.views.campaign.datasheet import conditions
    from bench.views.campaign.verdict import shown

    study = Study.from_stored(row.settings)
    words = shown(found, study)
    interim = " (interim: the test is unfinished)" if found.interim else ""
    print(f"{row.name}{simulated_mark(row.simulated)}: {found.verdict.upper()}{interim}")
    for sentence in (*words.sentences, *(f"Warning: {each}" for each in words.warnings)):
        print(f"  {cell(sentence)}")
    print(f"\n{conditions(study)}. Each value has its margin in brackets.")
    for sheet in words.sheets:
        rows = []
        for line in sheet.lines:
            values = [f"{each.value} ({each.margin}){_MARKS[each.verdict]}" for each in line.cells]
            rows.append((line.unit, line.verdict, *values, line.remark))
        headers = ("Unit", "Verdict", *("\n".join(column) for column in sheet.columns), "")
        print_table(headers, rows, f"\n{sheet.title}")
    for table in words.tables:
        print_table(table.headers, table.rows, f"\n{table.title}")
