"""Reports: each is one HTML file that needs nothing else, and prints.

Start with `campaign`, which makes a campaign's, or `study`. What they share is in `document`.
They read the store, and write only the report's file.
"""

from bench.report.campaign import build_report, report_name, write_report

__all__ = ["build_report", "report_name", "write_report"]
