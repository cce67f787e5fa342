"""A store, with what is worked out from its data: verdicts, plots, reports and data packages."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bench.store.campaigns import queries
from bench.store.db.database import expanded, open_database
from bench.store.exports import frames
from capbench._plain import Db, FilePath, as_printed, plotly_figures

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Store(frames.Store):
    """The campaigns in one database. Get one from `open_store`, best in a `with` block.

    It never changes the database, and is safe beside a running campaign. Tables come as pandas
    DataFrames. Where a method takes `unit`, that is a name or several; `from_h` and `to_h` are
    aging hours, and both are included.
    """

    def verdict(self, campaign: str) -> dict[str, Any]:
        """Pass, fail or incomplete, for the lot and each unit, as `capbench verdict --json`."""
        from bench.analysis.verdicts.verdict import verdict_of

        with self._database.read() as connection:
            found = verdict_of(connection, queries.find_campaign(connection, campaign))
        return as_printed(asdict(found))

    def plots(self, campaign: str, unit: str | None = None) -> dict[str, "Figure"]:
        """The dashboard's plots as Plotly figures, by their headings.

        They show the whole lot. With `unit`, they show that unit's forecast and its spectra.
        """
        from bench.views.campaign import datasheet, plots
        from bench.views.campaign.view import CampaignView

        with self._database.read() as connection:
            row = queries.find_campaign(connection, campaign)
            view = CampaignView(connection, row)
            if unit is None:
                drawn = [
                    *plots.degradation(view, whole=True),
                    *datasheet.plots(view, *datasheet.sampled(view)),
                    *plots.waveforms(view),
                    *plots.between_sweeps(view),
                    *plots.chamber(view),
                ]
            else:
                queries.check_unit(connection, row, unit)
                drawn = plots.of_unit(view, unit, whole=True)
        return plotly_figures((plot.heading, plot.figure) for plot in drawn)

    def write_report(self, campaign: str, path: FilePath) -> Path:
        """Writes the campaign's report to an .html file, as `capbench report` does."""
        from bench.report import write_report

        return write_report(self._database, campaign, expanded(Path(path)))

    def write_package(self, campaign: str, path: FilePath, *, waveforms: bool = True) -> Path:
        """Writes the whole campaign to a .zip of plain CSV, which `capbench import` reads back."""
        from bench.datapackage.writing import write_campaign

        target = expanded(Path(path))
        write_campaign(self._database, campaign, target, waveforms=waveforms)
        return target


def open_store(db: Db = None) -> Store:
    """Opens an existing store by its path or URL: by default CAPBENCH_DB, or else capbench.db."""
    return Store(open_database(db))
