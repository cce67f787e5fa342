"""Stands in for `pip install` of a lab's own package, which offers entry points."""

import importlib
import sys
import tempfile
import tomllib
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from prognostics import plugins


@contextmanager
def installed(folder):
    """Within this, the project in `folder` can be imported, and its entry points are found."""
    folder = Path(folder).resolve()
    project = tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = []
    modules = set()
    for group, points in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
        modules |= {target.partition(":")[0] for target in points.values()}
    with tempfile.TemporaryDirectory() as site:
        info = Path(site, f"{project['name'].replace('-', '_')}-{project['version']}.dist-info")
        info.mkdir()
        (info / "METADATA").write_text(f"Name: {project['name']}\n", encoding="utf-8")
        (info / "entry_points.txt").write_text("\n".join(lines), encoding="utf-8")
        importlib.invalidate_caches()
        try:
            with mock.patch.object(sys, "path", [site, str(folder), *sys.path]):
                yield
        finally:
            plugins.load.cache_clear()
            for module in modules:
                sys.modules.pop(module, None)
