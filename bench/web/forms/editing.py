"""A new campaign, and an amendment: one editor, by form or as TOML."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from fastapi import APIRouter, HTTPException
from fastapi.responses import HTMLResponse, Response

from bench import amending
from bench.errors import InputError
from bench.service import board, proposals, queueing
from bench.service.lab import Lab
from bench.service.proposals import Problem, Proposal
from bench.settings.campaign import campaign_from
from bench.settings.differences import Settings
from bench.settings.loading import parse_toml
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.control import catalog, jobs
from bench.views import changes
from bench.views.editor import values
from bench.views.editor.draft import Draft
from bench.views.links import campaign_url
from bench.views.templating import render
from bench.web.common.addresses import PathName
from bench.web.common.posts import Posted, TheLab, saved

router = APIRouter(include_in_schema=False)
_EARLIER_SHOWN = 6


@router.get("/new")
def begin(
    lab: TheLab,
    example: str | None = None,
    like: str | None = None,
    toml: bool = False,
    bench: str = "",
) -> Response:
    if toml:
        return _new(lab, Draft("", as_toml=True), bench)
    if example is None and like is None:
        return _choices(lab, bench)
    with lab.database.read() as connection:
        if like is not None:
            draft = Draft.of(values.table_of(_settings_of(connection, like)))
        elif (text := proposals.examples(lab).get(example or "")) is not None:
            draft = Draft(text)
        else:
            raise HTTPException(404, f"There is no example {example!r}.")
        draft.rename(catalog.unused_name(connection, draft.name))
    return _new(lab, draft, bench or _likely_bench(lab, draft), like=like)


@router.post("/new")
def edit_or_start(lab: TheLab, posted: Posted) -> Response:
    draft, bench, step = Draft.posted(posted), posted.get("bench", ""), posted.get("do")
    try:
        if step == "check":
            return _preflight(lab, draft, bench)
        if step in ("start", "queue"):
            accepted = queueing.submit(lab, draft.text, bench, mounted=step == "start")
            return saved(campaign_url(accepted.name))
    except InputError as error:
        return _new(lab, draft, bench, error)
    return _new(lab, draft, bench)


@router.get("/campaigns/{name}/amend")
def begin_amendment(lab: TheLab, name: PathName) -> Response:
    with lab.database.read() as connection:
        current = amending.complete(_settings_of(connection, name))
    return _amendment(lab, name, Draft.of(values.table_of(current)), current, {})


@router.post("/campaigns/{name}/amend")
def edit_or_amend(lab: TheLab, name: PathName, posted: Posted) -> Response:
    """Whatever a colleague has changed since the page was made is taken into the draft first."""
    draft = Draft.posted(posted)
    shown = amending.from_hidden_field(posted.get("shown"))
    try:
        wanted = campaign_from(draft.table, proposals.LABEL).model_dump(mode="json")
    except InputError:  # the editor shows the mistake, and the merge waits until it is mended
        return _amendment(lab, name, draft, shown, posted)
    with lab.database.read() as connection:
        current = amending.complete(_settings_of(connection, name))
        row = queries.campaign_named(connection, name)
        combined = amending.combine(connection, row, shown, wanted, current)
    if combined.settings != wanted:
        draft.replace_with(values.table_of(combined.settings))
    return _amendment(lab, name, draft, current, posted, combined.collisions)


def _settings_of(connection: Connection, name: str) -> Mapping[str, Any]:
    """Those that it is about to get, or else those that it has."""
    if (job := jobs.named(connection, name)) and job.settings:
        return job.settings
    if (row := queries.campaign_named(connection, name)) is None:
        raise HTTPException(404, f"No campaign is named {name!r}.")
    if row.bench is None:
        raise InputError(f"{name} never ran on a bench, so it has no plan to begin from.")
    settings: Mapping[str, Any] = row.settings
    return settings


def _benches(lab: Lab) -> list[board.BenchStatus]:
    lab.publish()
    with lab.database.read() as connection:
        return board.benches(connection, lab.site)


def _likely_bench(lab: Lab, draft: Draft) -> str:
    """Left to the operator where a real bench would do: an oven is never chosen for them."""
    able = [b for b in _benches(lab) if not proposals.check(lab, draft.text, b.stem).problems]
    if len(able) > 1 and not all(each.simulated for each in able):
        return ""
    return next((each.stem for each in sorted(able, key=lambda each: not each.free)), "")


def _choices(lab: Lab, bench: str) -> Response:
    examples = {}
    for stem, text in proposals.examples(lab).items():
        examples[stem] = parse_toml(text, proposals.LABEL).get("description", "")
    with lab.database.read() as connection:
        earlier = [row for row in catalog.search(connection) if row.bench][::-1][:_EARLIER_SHOWN]
    return HTMLResponse(render("new.html", examples=examples, earlier=earlier, bench=bench))


def _new(
    lab: Lab, draft: Draft, bench: str, refusal: InputError | None = None, like: str | None = None
) -> Response:
    proposal = proposals.check(lab, draft.text, bench)
    problems = proposal.problems if draft.text.strip() else []
    if not bench:
        others = [each for each in problems if each.key != "bench"]
        problems = [Problem("bench", "choose the bench that the parts are for"), *others]
    page = {"benches": _benches(lab), "bench": bench, "amending": None, "like": like}
    return _editor(lab, draft, Proposal(proposal.campaign, problems), refusal, **page)


def _preflight(lab: Lab, draft: Draft, bench: str) -> Response:
    campaign = proposals.check(lab, draft.text, bench).accepted()
    report = proposals.preflight(lab, draft.text, bench)
    status = next(each for each in _benches(lab) if each.stem == bench)
    page = {"report": report, "status": status, "plan": proposals.plan(lab, campaign, bench)}
    return HTMLResponse(render("preflight.html", draft=draft, campaign=campaign, **page))


def _amendment(
    lab: Lab,
    name: str,
    draft: Draft,
    shown: Settings | None,
    posted: Mapping[str, str],
    collisions: Sequence[amending.Change] = (),
) -> Response:
    """`shown` are the settings that the draft is an amendment of."""
    amendment = proposals.amendment(lab, name, draft.text)
    refusal = None
    with lab.database.read() as connection:
        bench = board.bench_of(connection, name, lab.site).stem
        row = queries.campaign_named(connection, name)
    page: dict[str, Any] = {"changes": amendment.changes, "bench": bench}
    page["shown"] = amending.as_hidden_field(shown) if shown else ""
    page["collisions"] = changes.collision_lines(collisions) if collisions else []
    if (step := posted.get("do")) in ("compare", "amend") and not collisions:
        # Only the differences that were on the screen are adopted.
        seen = hashlib.sha256(ascii(amendment.changes).encode()).hexdigest()[:16]
        try:
            campaign = amendment.accepted()
            if not amendment.changes:
                raise InputError("there is no difference yet. Change a setting first.")
            if step == "amend" and posted.get("seen") == seen:
                queueing.amend(lab, name, draft.text, shown)
                return saved(campaign_url(name))
            page |= {"campaign": campaign, "plan": proposals.plan(lab, campaign, bench)}
            page |= {"state": row and queries.summary(row)["state"], "overtaken": step == "amend"}
            return HTMLResponse(render("amendment.html", draft=draft, seen=seen, **page))
        except InputError as error:
            refusal = error
    return _editor(lab, draft, amendment, refusal, amending=name, **page)


def _editor(
    lab: Lab, draft: Draft, proposal: Proposal, refusal: InputError | None, **page: Any
) -> Response:
    plan = None
    if proposal.campaign and not proposal.problems:
        with suppress(InputError):  # the bench has gone meanwhile
            plan = proposals.plan(lab, proposal.campaign, page["bench"])
    placed = draft.placed((each.key, _plain(lab, each.message)) for each in proposal.problems)
    page |= {"draft": draft, "campaign": proposal.campaign, "plan": plan, "placed": placed}
    return HTMLResponse(render("editor.html", refusal=refusal, **page), 422 if refusal else 200)


def _plain(lab: Lab, message: str) -> str:
    """An operator knows a bench by its name, not by its file's path."""
    for stem, file in lab.files().items():
        message = message.replace(f" in {file.path}", f" of bench {stem}")
        message = message.replace(str(file.path), f"bench {stem}")
    return re.sub(r"\b(safety|circuit)\.\w+ \(", "the limit (", message)
