"""Reports: each is one HTML file that needs nothing else, and prints.

`campaign` makes a campaign's, and `study` a study's. What they share is in `document`.
"""

from bench.report.campaign import build_report, report_name, write_report

__all__ = ["build_report", "report_name", "write_report"]
