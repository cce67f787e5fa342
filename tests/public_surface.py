"""Lists what programs may rely on. `python -m tests.public_surface` adds to the kept list."""

import dataclasses
import inspect
import typing
from pathlib import Path

import typer.main
from fastapi import FastAPI
from pydantic import BaseModel

import bench
import capbench
import drivers
import prognostics
from bench.cli import build_app
from bench.settings.bench import BenchFile
from bench.settings.campaign import Campaign
from bench.store.exports.frames import Store
from bench.studies.settings import StudySettings
from bench.web.endpoints import api, health, metrics, starting
from drivers import registry
from prognostics import life

KEPT = Path(__file__).with_suffix(".txt")


def promised():
    """Each line is a name, a colon, and what it holds or takes."""
    lines = (line.partition(":") for line in KEPT.read_text(encoding="utf-8").splitlines())
    return {name: members.split() for name, _, members in lines}


def provided():
    found = dict(_commands("capbench", typer.main.get_command(build_app())))
    found |= _keys("campaign.toml", Campaign) | _keys("bench.toml", BenchFile)
    found |= _keys("study.toml", StudySettings)
    for role, names in registry._BUILT_IN.items():
        for name in names:
            found |= _keys(f"bench.toml {role}={name}", registry.load(role, name).Options)
    for module in (bench, capbench, drivers, prognostics, life):
        for name in module.__all__:
            found |= _python(f"{module.__name__}.{name}", getattr(module, name))
    return found | _python("Store", Store) | dict(_routes())


def _commands(name, command):
    flags = [each for p in command.params for each in (*p.opts, *p.secondary_opts)]
    yield name, sorted(flag for flag in flags if flag.startswith("-"))
    for word, inner in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", inner)


def _keys(name, model):
    found = {name: sorted(field.alias or key for key, field in model.model_fields.items())}
    for key, field in model.model_fields.items():
        for inner in _models(field.annotation):
            for table, keys in _keys(f"{name} {key}", inner).items():
                found[table] = sorted({*found.get(table, ()), *keys})
    return found


def _models(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _models(inner)


def _python(name, thing):
    if inspect.isfunction(thing):
        return {f"{name}()": [p for p in inspect.signature(thing).parameters if p != "self"]}
    ours = [
        kind
        for kind in getattr(thing, "__mro__", ())
        if kind.__module__.split(".")[0] in ("bench", "capbench", "drivers", "prognostics")
    ]
    members = {key for kind in ours for key in (*vars(kind), *inspect.get_annotations(kind))}
    found = {name: sorted(key for key in members if not key.startswith(("_", "model_")))}
    if dataclasses.is_dataclass(thing):
        found[f"{name}()"] = list(inspect.signature(thing).parameters)
    for member in found[name]:
        if inspect.isfunction(method := inspect.getattr_static(thing, member, None)):
            found |= _python(f"{name}.{member}", method)
    return found


def _routes():
    app = FastAPI()
    for module in (api, starting, health, metrics):
        app.include_router(module.router)
    for path, methods in app.openapi()["paths"].items():
        for method, operation in methods.items():
            names = (p["name"] for p in operation.get("parameters", ()) if p["in"] == "query")
            yield f"{method.upper()} {path}", sorted(names)


if __name__ == "__main__":
    kept = promised() if KEPT.exists() else {}
    for name, members in provided().items():
        kept[name] = list(dict.fromkeys([*kept.get(name, ()), *members]))
    lines = (" ".join([f"{name}:", *members]) for name, members in sorted(kept.items()))
    KEPT.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
