"""A study's answer, as tables and figures."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bench.store.db.database import expanded
from capbench._plain import Db, FilePath, as_printed, plotly_figures

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

    from bench.studies.result import StudyResult


def study(path: FilePath, db: Db = None) -> "Study":
    """Answers the study in a .toml file, as `capbench study` does.

    The store is opened only if the study names campaigns.
    """
    from bench.studies.answering import answer_file

    file = expanded(Path(path)).absolute()
    store = db if db is None or isinstance(db, str) else Path(db)
    return Study(answer_file(file, store), file, store)


class Study(Mapping[str, Any]):
    """The answer to a study. Get one from `study`.

    Printing it gives the answer in words, with its warnings. As a mapping, it holds what
    `capbench study --json` gives, such as `["groups"]`.
    """

    def __init__(self, result: "StudyResult", file: Path, db: str | Path | None) -> None:
        from bench.studies.wording import study_findings

        self._result = result
        self._file = file
        self._db = db
        self._findings = study_findings(result)
        self._data = as_printed(self._findings.data)

    def __getitem__(self, key: str) -> Any:
        return self._data[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)

    def __repr__(self) -> str:
        from bench.life.findings import SIMULATED_NOTE

        lines = [*self._findings.sentences]
        lines += [f"Warning: {each}" for each in self._findings.warnings]
        if self._result.simulated:
            lines.append(SIMULATED_NOTE)
        return "\n".join(lines)

    def ranking(self) -> pd.DataFrame:
        """A row for each group, the longest life in service first.

        `b10_h` is the time by which 10 % have failed, and `b10_low_h` and `b10_high_h` are its
        bounds. They are NaN for a group whose data allow no fit.
        """
        rows = []
        for group in self._result.groups:
            b10 = self._result.in_service.b10.get(group.name, (float("nan"),) * 3)
            rows.append((group.name, *b10, group.lifetime.limited_by))
        return pd.DataFrame(
            rows, columns=["group", "b10_h", "b10_low_h", "b10_high_h", "limited_by"]
        )

    def ratios(self) -> pd.DataFrame:
        """A row for each pair of groups: the ratio of their B10 lives, with its bounds.

        `differs` says whether the data tell the two apart, allowing for the number of pairs.
        """
        rows = [(r.longer, r.shorter, *r.ratio, r.p_value, r.differs) for r in self._result.ratios]
        columns = ["longer", "shorter", "ratio", "ratio_low", "ratio_high", "p_value", "differs"]
        return pd.DataFrame(rows, columns=columns)

    def plots(self) -> dict[str, "Figure"]:
        """The plots of the study's report as Plotly figures, by their headings."""
        from bench.figures.study import study_figures

        return plotly_figures(study_figures(self._result).items())

    def write_report(self, path: FilePath) -> Path:
        """Writes the study's report to an .html file."""
        from bench.report.study import write_study_report

        return write_study_report(self._result, expanded(Path(path)), self._db)

    def write_package(self, path: FilePath) -> Path:
        """Writes the study and its data, as they are now, to a .zip of plain CSV."""
        from bench.datapackage.studies import write_study

        target = expanded(Path(path))
        write_study(self._file, target, self._db)
        return target
