"""A new campaign, and an amendment: one editor, by form or as TOML.

The settings travel in the page. Only the last step stores them, in a bench's queue.
"""

import hashlib
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends, HTTPException, Request
from fastapi.responses import HTMLResponse, Response

from bench import amending
from bench.errors import InputError
from bench.service import board, proposals, queueing, removed
from bench.service.aftermath import aftermath
from bench.service.lab import Lab
from bench.settings.campaign import Campaign, campaign_from
from bench.settings.differences import Settings
from bench.settings.loading import parse_toml
from bench.settings.mistakes import LABEL, Problem
from bench.settings.outline import outline
from bench.store import Connection
from bench.store.campaigns import queries
from bench.store.control import catalog, jobs
from bench.views import changes
from bench.views.editor import values, words
from bench.views.editor.draft import Draft
from bench.views.forms import WHOLE_FORM, Field
from bench.views.links import campaign_url
from bench.views.templating import part, render
from bench.web.common.addresses import PathName
from bench.web.common.posts import Posted, TheLab, done, saved

router = APIRouter(include_in_schema=False)
_EARLIER_SHOWN = 6


async def _address(request: Request) -> str:
    """Give the page's address with its query, so that each beginning has a draft of its own."""
    path = request.scope["raw_path"].decode("latin-1")
    return f"{path}?{request.url.query}".removesuffix("?")


Address = Annotated[str, Depends(_address)]


@router.get("/new")
def begin(
    lab: TheLab,
    address: Address,
    example: str | None = None,
    like: str | None = None,
    again: str | None = None,
    toml: bool = False,
    bench: str = "",
) -> Response:
    """Open the editor on an `example`, `like` another campaign, or `again` on a removed one.

    With none of these, and without `toml`, it lists what a campaign can begin from.
    """
    if toml:
        return _NewCampaign(lab, address, Draft("", as_toml=True), {"bench": bench}).editor()
    if example is None and like is None and again is None:
        return _beginnings(lab, bench)
    with lab.database.read() as connection:
        if again is not None:
            kept = removed.find(connection, again)
            draft = Draft.of(values.table_of(kept.settings))
            bench = bench or kept.bench
        elif like is not None:
            draft = Draft.of(values.table_of(_settings_of(connection, like)))
        elif (text := proposals.examples(lab).get(example or "")) is not None:
            draft = Draft(text)
        else:
            raise HTTPException(404, f"There is no example {example!r}.")
        draft.rename(catalog.unused_name(connection, draft.name))
    bench = bench or proposals.likely_bench(lab, draft.text)
    return _NewCampaign(lab, address, draft, {"bench": bench}).editor(like=like)


@router.post("/new")
def edit_or_start(lab: TheLab, address: Address, posted: Posted) -> Response:
    """Do what the pressed button says: edit on, show the pre-flight, start or queue."""
    new = _NewCampaign(lab, address, Draft.posted(posted), posted)
    step = posted.get("do")
    if step not in ("check", "start", "queue"):
        return new.editor()
    if not new.form.mistakes:
        new.draft.confirm(new.form.doubts)
        try:
            if step == "check":
                return new.preflight()
            return new.start(mounted=step == "start")
        except InputError as error:
            new.form.refuse(WHOLE_FORM, _in_words(lab, str(error)))
    return new.editor(refused=True)


@router.post("/new/forget")
def forget_removed(lab: TheLab, name: Annotated[str, Body(embed=True)]) -> Response:
    """Delete the kept settings of a campaign that was removed from a queue."""
    with lab.database.write() as connection:
        removed.forget(connection, name)
    return done("Those settings are deleted.", go_to="/new")


@router.get("/campaigns/{name}/amend")
def begin_amendment(lab: TheLab, address: Address, name: PathName, again: bool = False) -> Response:
    """Open the editor on a campaign, or `again` on its amendment that left the queue."""
    with lab.database.read() as connection:
        current = amending.complete(_settings_of(connection, name))
        wanted = removed.find(connection, name).settings if again else current
    return _Amending(lab, address, name, Draft.of(values.table_of(wanted)), current, {}).editor()


@router.post("/campaigns/{name}/amend")
def edit_or_amend(lab: TheLab, address: Address, name: PathName, posted: Posted) -> Response:
    """Do what the pressed button says: edit on, show the differences, or apply them."""
    draft = Draft.posted(posted)
    shown, collisions = _take_in_colleagues_changes(lab, name, draft, posted.get("shown"))
    page = _Amending(lab, address, name, draft, shown, posted)
    step = posted.get("do")
    if collisions or step not in ("compare", "amend"):
        return page.editor(collisions=collisions)
    if not page.form.mistakes and not page.changes:
        page.form.refuse(WHOLE_FORM, "there is no difference yet. Change a setting first.")
    if page.form.mistakes:
        return page.editor(refused=True)
    if page.form.doubts:
        draft.confirm(page.form.doubts)
        page = _Amending(lab, address, name, draft, shown, posted)
    try:
        if step == "amend" and posted.get("seen") == page.digest:
            return saved(campaign_url(name), queueing.amend(lab, name, draft.text, shown))
        return page.differences(overtaken=step == "amend")
    except InputError as error:
        page.form.refuse(WHOLE_FORM, _in_words(lab, str(error)))
        return page.editor(refused=True)


class _NewCampaign:
    """A draft as a new campaign for the bench that was chosen, and its pages."""

    def __init__(self, lab: Lab, address: str, draft: Draft, posted: Mapping[str, str]) -> None:
        self._lab = lab
        self._address = address
        self._bench = posted.get("bench", "")
        self._benches = {each.stem: each for each in proposals.benches(lab)}
        self.draft = draft
        proposal = proposals.check(lab, draft.text, self._bench)
        self._campaign = proposal.campaign
        is_untouched = not draft.text.strip() and posted.get("do") != "check"
        problems = [] if is_untouched else proposal.problems
        if not self._bench:
            others = [each for each in problems if each.key != "bench"]
            problems = [Problem("bench", "choose the bench that the parts are for"), *others]
        self.form = draft.as_form(_worded(lab, problems), posted, [self._bench_field()])

    def editor(self, *, refused: bool = False, like: str | None = None) -> Response:
        plan = None if self.form.mistakes else _plan(self._lab, self._campaign, self._bench)
        page = self._page("editor.html", plan=plan, refused=refused, amending=None, like=like)
        return HTMLResponse(page, 422 if refused else 200)

    def preflight(self) -> Response:
        assert self._campaign
        report = proposals.preflight(self._lab, self.draft.text, self._bench)
        findings = [
            replace(each, message=_in_words(self._lab, each.message, each.key))
            for each in report.findings
        ]
        page = self._page(
            "preflight.html",
            report=replace(report, findings=findings),
            outline=outline(self._campaign),
            status=self._benches[self._bench],
            plan=proposals.plan(self._lab, self._campaign, self._bench),
        )
        return HTMLResponse(page)

    def start(self, *, mounted: bool) -> Response:
        accepted = queueing.submit(self._lab, self.draft.text, self._bench, mounted)
        return saved(campaign_url(accepted.name))

    def _page(self, template: str, **more: Any) -> str:
        shared = {"draft": self.draft, "form": self.form, "campaign": self._campaign}
        return render(template, address=self._address, **shared, **more)

    def _bench_field(self) -> Field:
        choices = {} if self._bench in self._benches else {"": "Choose…"}
        for stem, status in self._benches.items():
            kind = "simulated" if status.simulated else "real instruments"
            if proposals.replays(self._lab, stem):
                kind = "replays recorded data"
            choices[stem] = f"{stem} ({kind}). {part('standing', status).unescape().strip()}"
        return Field("bench", "Bench", choices=choices)


class _Amending:
    """A draft as an amendment of the settings that were `shown`, and its pages."""

    def __init__(
        self,
        lab: Lab,
        address: str,
        name: str,
        draft: Draft,
        shown: Settings | None,
        posted: Mapping[str, str],
    ) -> None:
        self._lab = lab
        self._address = address
        self._name = name
        self._draft = draft
        self._shown = shown
        amendment = proposals.amendment(lab, name, draft.text)
        self._campaign = amendment.campaign
        self.changes = amendment.changes
        self.form = draft.as_form(_worded(lab, amendment.problems), posted)

    @property
    def digest(self) -> str:
        """A fingerprint of the differences, so that only those that were shown are adopted."""
        return hashlib.sha256(ascii(self.changes).encode()).hexdigest()[:16]

    def editor(
        self, *, refused: bool = False, collisions: Sequence[amending.Change] = ()
    ) -> Response:
        lines = changes.collision_lines(collisions) if collisions else []
        page = self._page("editor.html", refused=refused, collisions=lines)
        return HTMLResponse(page, 422 if refused else 200)

    def differences(self, *, overtaken: bool) -> Response:
        return HTMLResponse(self._page("amendment.html", seen=self.digest, overtaken=overtaken))

    def _page(self, template: str, **more: Any) -> str:
        valid = None if self.form.mistakes else self._campaign
        with self._lab.database.read() as connection:
            bench = board.bench_of(connection, self._name, self._lab.site).stem
            follows = aftermath(connection, valid) if valid and self.changes else None
        will_end = follows is not None and follows.ends
        return render(
            template,
            address=self._address,
            amending=self._name,
            draft=self._draft,
            form=self.form,
            campaign=self._campaign,
            changes=self.changes,
            shown=amending.as_hidden_field(self._shown) if self._shown else "",
            aftermath=follows,
            plan=None if will_end else _plan(self._lab, valid, bench),
            **more,
        )


def _take_in_colleagues_changes(
    lab: Lab, name: str, draft: Draft, hidden: str | None
) -> tuple[Settings | None, list[amending.Change]]:
    """Merges into the draft what has changed since its page was made.

    Returns the settings that it is now an amendment of, and the changes that it would replace.
    """
    shown = amending.from_hidden_field(hidden)
    try:
        wanted = campaign_from(draft.table, LABEL).model_dump(mode="json")
    except InputError:  # the editor shows the mistake, and the merge waits until it is mended
        return shown, []
    with lab.database.read() as connection:
        current = amending.complete(_settings_of(connection, name))
        row = queries.campaign_named(connection, name)
        combined = amending.combine(connection, row, shown, wanted, current)
    if combined.settings != wanted:
        draft.replace_with(values.table_of(combined.settings))
    return current, combined.collisions


def _settings_of(connection: Connection, name: str) -> Mapping[str, Any]:
    """Give the settings that a campaign is about to get, or else those that it has."""
    if (job := jobs.named(connection, name)) and job.settings:
        return job.settings
    if (row := queries.campaign_named(connection, name)) is None:
        raise HTTPException(404, f"No campaign is named {name!r}.")
    if row.bench is None:
        raise InputError(f"{name} never ran on a bench, so it has no plan to begin from.")
    settings: Mapping[str, Any] = row.settings
    return settings


def _beginnings(lab: Lab, bench: str) -> Response:
    examples = {}
    for stem, text in proposals.examples(lab).items():
        examples[stem] = parse_toml(text, LABEL).get("description", "")
    with lab.database.read() as connection:
        on_benches = [row for row in catalog.search(connection) if row.bench]
        kept = removed.every(connection)
        begun = {each.name for each in kept if queries.campaign_named(connection, each.name)}
    earlier = on_benches[::-1][:_EARLIER_SHOWN]
    page = render(
        "new.html", bench=bench, examples=examples, earlier=earlier, removed=kept, begun=begun
    )
    return HTMLResponse(page)


def _plan(lab: Lab, campaign: Campaign | None, bench: str) -> proposals.Plan | None:
    if campaign:
        with suppress(InputError):  # the bench has gone meanwhile
            return proposals.plan(lab, campaign, bench)
    return None


def _worded(lab: Lab, problems: Iterable[Problem]) -> list[Problem]:
    return [replace(each, message=_by_bench_names(lab, each.message)) for each in problems]


def _in_words(lab: Lab, message: str, key: str = "") -> str:
    return words.in_words(_by_bench_names(lab, message), key)


def _by_bench_names(lab: Lab, message: str) -> str:
    """An operator knows a bench by its name, not by its file's path."""
    for stem, file in lab.files().items():
        message = message.replace(f" in {file.path}", f" of bench {stem}")
        message = message.replace(str(file.path), f"bench {stem}")
    return re.sub(r"\b(safety|circuit)\.\w+ \(", "the limit (", message)
