"""A stored campaign as a judged lot: by its own limits, or by others."""

from collections.abc import Iterable, Mapping, Sequence

from bench.analysis.records.judging import as_read
from bench.analysis.records.ledger import Ledger, Standing, key_of, standings_of
from bench.analysis.records.review import judge_campaign, standings_from
from bench.life.sources.judged import JudgedLot, LotInMemory
from bench.quantities.limits import Limit
from bench.quantities.readings import Reading
from bench.settings.study import Study
from bench.store import Connection
from bench.store.campaigns.records import Characterization, Decision
from bench.store.campaigns.stored import StoredCampaign
from bench.store.measured import deciding, measurements


class LotAsStored(JudgedLot):
    """A campaign under its own limits. The store holds that judgement, so little need be read."""

    def __init__(self, connection: Connection, campaign_id: int, study: Study) -> None:
        standings = standings_of(connection, campaign_id)
        super().__init__(study.life_limits(), _failed_h(standings, study))
        self._connection = connection
        self._campaign_id = campaign_id

    def _newest_first(self, unit: str, until_h: float) -> Iterable[Reading]:
        return deciding.newest_first(self._connection, self._campaign_id, unit, until_h)

    def _in_order(self) -> Iterable[Reading]:
        quantities = [limit.quantity.name for limit in self.limits]
        return measurements.wear(self._connection, self._campaign_id, None, quantities)


def judged_campaign(
    connection: Connection, campaign: StoredCampaign, limits: Sequence[Limit]
) -> JudgedLot:
    """Under other limits than its own, it is judged afresh, and nothing of that is stored."""
    study = Study.from_stored(campaign.settings)
    if list(limits) == study.life_limits():
        return LotAsStored(connection, campaign.id, study)
    ledger = Ledger(
        campaign,
        study,
        standings_of(connection, campaign.id),
        decisions=Decision.all_of(connection, campaign.id),
        characterizations=Characterization.all_of(connection, campaign.id),
    )
    judgement = judge_campaign(_as_read(connection, campaign.id, limits), ledger, limits)
    standings = standings_from(judgement, ledger)
    return LotInMemory(limits, _failed_h(standings, study), judgement.readings)


def _as_read(connection: Connection, campaign_id: int, limits: Sequence[Limit]) -> list[Reading]:
    """The readings that count, with their changes, but without the doubts of the stored judgement.

    Only the few that have a doubt or a defect are read whole.
    """
    quantities = [limit.quantity.name for limit in limits]
    remarkable = measurements.remarkable(connection, campaign_id)
    whole = {key_of(each): as_read(each) for each in remarkable}
    readings = measurements.wear(connection, campaign_id, None, quantities)
    return [whole.get(key_of(each), each) for each in readings]


def _failed_h(standings: Mapping[str, Standing], study: Study) -> dict[str, float | None]:
    """Each unit's age at failure, without the controls, which would pass for survivors."""
    return {
        unit: standing.ended_aging_h if standing.status == "failed" else None
        for unit, standing in standings.items()
        if unit not in study.controls.units
    }
