"""Where the pages are. A name may hold any printable character, slashes too."""

from urllib.parse import quote, urlencode


def segment(name: str) -> str:
    """Encode a name as one step of a path."""
    # Browsers drop "." and ".." from a path. No name ends in a space, so one can protect them.
    return quote(f"{name} " if name in (".", "..") else name, safe="")


def campaign_url(campaign: str) -> str:
    return f"/campaigns/{segment(campaign)}"


def unit_url(campaign: str, unit: str) -> str:
    return f"{campaign_url(campaign)}/units/{segment(unit)}"


def bench_url(bench: str, site: str | None = None) -> str:
    """Give a bench's page. Without a `site`, the bench of the server's own PC comes first."""
    path = f"/benches/{segment(bench)}"
    return f"{path}?{urlencode({'site': site})}" if site else path


def study_url(study: str) -> str:
    return f"/studies/{segment(study)}"
