"""Writes data packages, looks into them, and spoils them."""

import csv
import hashlib
import io
import json
import zipfile
from pathlib import Path

from tests.support import cli


def exported(db, campaign="trial", *flags, out="package.zip"):
    outcome = cli("export", campaign, "--db", db, "--out", out, *flags)
    assert outcome.code == 0, outcome.err
    return Path(out)


def files_in(package):
    with zipfile.ZipFile(package) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rows_in(package, name):
    return list(csv.DictReader(io.StringIO(files_in(package)[name].decode(), newline="")))


def zipped(files, path="changed.zip"):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return Path(path)


def resealed(files):
    """The files with checksums that match, as a package from a faulty writer would have."""
    descriptor = json.loads(files["datapackage.json"])
    for resource in descriptor["resources"]:
        content = files[resource["path"]]
        resource["hash"] = f"sha256:{hashlib.sha256(content).hexdigest()}"
        resource["bytes"] = len(content)
    return files | {"datapackage.json": json.dumps(descriptor)}


def faults_found_by_frictionless(package):
    import frictionless

    return frictionless.validate(str(package)).flatten(["type", "message"])
