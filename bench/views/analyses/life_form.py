"""What a visitor chooses on a campaign's pages of life. Those pages fit that, and nothing more."""

from collections.abc import Iterator, Mapping, Sequence

from bench.life.paths.degradation import PathQuestion, measure_of
from bench.life.sources import stored
from bench.life.sources.campaign_facts import facts_so_far
from bench.life.sources.facts import levels_of
from bench.life.sources.sample import Criterion
from bench.store.campaigns import queries
from bench.views.analyses import stress_fields
from bench.views.campaign.view import CampaignView
from bench.views.forms import WHOLE_FORM, Field, Form


class LifeChoices:
    """The form of the Life statistics page, or with `of_curves` that of the Degradation page.

    Other campaigns on the same part are `offered`, and count only if they are `ticked`.
    """

    def __init__(
        self,
        view: CampaignView,
        texts: Mapping[str, str],
        ticked: Sequence[str],
        *,
        of_curves: bool,
    ) -> None:
        alike = stored.comparable(view.row, queries.all_campaigns(view.connection))
        self.offered = [row for row in alike if row.id != view.row.id]
        others = (row for row in self.offered if row.name in ticked)
        self.views = [view, *(CampaignView(view.connection, row) for row in others)]
        self.laws = stored.usual_laws([each.row for each in self.views])

        at_most = [view.row, *self.offered]
        columns = (law.column for law in (*self.laws, *stored.usual_laws(at_most)))
        self.stresses = list(dict.fromkeys(columns))
        """The stresses that would get a law if every campaign were ticked."""
        facts = facts_so_far([each.row for each in self.views])
        fields = [
            stress_fields.stress_field(stress, stress, levels_of(facts, stress))
            for stress in self.stresses
        ]
        if of_curves:
            fields += _curve_fields(view)
        self.form = Form(fields, texts)
        self._check_campaigns(ticked)
        self._check_use()

    @property
    def names(self) -> list[str]:
        return [view.name for view in self.views]

    @property
    def use(self) -> dict[str, float]:
        """The condition in service. It is empty until one is given."""
        levels = {law.column: self.form.values.get(law.column) for law in self.laws}
        return {stress: level for stress, level in levels.items() if level is not None}

    @property
    def question(self) -> PathQuestion:
        values = self.form.values
        return PathQuestion(values["measure"], values["path"], self.laws, self.use)

    @property
    def criterion(self) -> Criterion:
        return Criterion(self.form.values["loss_pct"], self.form.values["esr_rise_pct"])

    def _check_campaigns(self, ticked: Sequence[str]) -> None:
        for name in ticked:
            if name not in self.names:
                cause = "it is archived or gone, or has another part or other limits"
                refusal = f"The campaign {name} cannot be fitted along with this: {cause}."
                self.form.refuse(WHOLE_FORM, refusal)

    def _check_use(self) -> None:
        with_laws = [law.column for law in self.laws]
        given = [stress for stress in self.stresses if self.form.text(stress).strip()]
        for stress in self.stresses:
            if stress in given and stress not in with_laws:
                self.form.refuse(
                    stress,
                    "was tested at one level only. Tick a campaign at another, or make a study, "
                    "which can assume a law.",
                )
            elif given and stress in with_laws and stress not in given:
                self.form.refuse(stress, "is required too, since it differs in the test")


def _curve_fields(view: CampaignView) -> Iterator[Field]:
    limits = view.study.life_limits()
    yield from stress_fields.limit_fields(limits)
    choices = {"": "every limit"}
    for limit in limits:
        is_alone = sum(each.quantity == limit.quantity for each in limits) == 1
        words = limit.quantity.noun if is_alone else limit.describe()
        choices[measure_of(limit, limits)] = f"only {words}"
    yield Field("measure", "Count", choices=choices)
    yield stress_fields.path_field()
