"""EC-Lab's binary files, through galvani."""

import io
import struct
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.files.account import NOT_NEEDED
from bench.files.converting.sweeps import Complexes, Recording
from bench.files.grids.libraries import library, reading_with
from bench.files.limits import MOST_MPR_BYTES, MOST_ROWS, MOST_VARIABLES, check_bytes, check_limit
from bench.files.notation.numbers import Floats

MPR_MAGIC = b"BIO-LOGIC MODULAR FILE"

_WANTED = ("freq/Hz", "Re(Z)/Ohm", "-Im(Z)/Ohm", "|Z|/Ohm", "Phase(Z)/deg")
_PEIS_AND_GEIS = (29, 30)  # the first byte of the settings
_UNITS_HZ = (1e6, 1e3, 1.0, 1e-3, 1e-6)


def read_mpr(data: bytes, path: Path) -> Recording:
    biologic = library("galvani.BioLogic", path)
    kind = "an EC-Lab file that galvani can read (export it from EC-Lab as text)"
    with reading_with(path, kind), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        modules = _modules(biologic, data, path)
        try:
            whole = biologic.MPRfile(io.BytesIO(data), error_on_unknown_column=True)
            rows = whole.data
            started_at = getattr(whole, "timestamp", None)
        except (ValueError, NotImplementedError, AssertionError, IndexError):
            rows = _placeable_columns(biologic, modules[b"VMP data"])
            started_at = None
        columns = {name: rows[name].astype(float) for name in _WANTED if name in rows.dtype.names}
        settings = modules[b"VMP Set"]["data"] if b"VMP Set" in modules else b""
    if "freq/Hz" not in columns:
        raise InputError(f"{path}: holds no spectrum: it has no frequency or impedance columns")
    hz = columns["freq/Hz"]
    if not (np.isfinite(hz) & (hz >= 0)).all():
        raise InputError(f"{path}: is damaged: it holds frequencies that cannot be")
    with np.errstate(all="ignore"):
        impedance_ohm = _impedance(columns, path)
    recording = Recording(hz, impedance_ohm, "EC-Lab", planned_hz=_plans(settings))
    recording.place_word = "row"
    read = [*columns][:3] if "-Im(Z)/Ohm" in columns else [*columns]
    for name in rows.dtype.names:
        if name in read:
            recording.account.use("frequency" if name == "freq/Hz" else "impedance", name)
        else:
            recording.account.leave(NOT_NEEDED, f"column {name!r}")
    recording.started_at = started_at and started_at.astimezone()
    return recording


def _modules(biologic: Any, data: bytes, path: Path) -> dict[bytes, dict[str, Any]]:
    """The file's parts by their names, once they are known to be within the limits."""
    check_bytes(path, len(data), MOST_MPR_BYTES, "an EC-Lab file")
    stream = io.BytesIO(data)
    stream.seek(len(biologic.MPR_MAGIC))
    modules = {}
    for count, module in enumerate(biologic.read_VMP_modules(stream), 1):
        check_limit(path, count, MOST_VARIABLES, "modules")
        modules[module["shortname"].strip()] = module
    if b"VMP data" not in modules:
        raise ValueError("it has no data module")
    (rows,) = struct.unpack_from("<I", modules[b"VMP data"]["data"])
    check_limit(path, rows, MOST_ROWS, "rows")
    return modules


def _placeable_columns(biologic: Any, module: dict[str, Any]) -> Any:
    """For a file that galvani refuses over its dates, or over a column of a newer EC-Lab.

    The length of a row follows from their number, so no column's width need be guessed: those
    before the first unknown one are placed from the start, and those after the last from the end.
    """
    data = module["data"]
    version = int(module["version"])
    count, width = struct.unpack_from("<IB", data)
    layouts = {2: ("<u2", 5, 405), 3: ("<u2", 5, 406)}
    layouts[0] = ("u1", 5, 100) if data[5] else ("<u2", 6, 1007)
    if version not in layouts:
        raise ValueError(f"its data module has version {version}")
    id_type, ids_at, rows_at = layouts[version]
    fields = biologic.VMPdata_dtype_from_colIDs(np.frombuffer(data, id_type, width, ids_at))[0]
    if not count:
        return np.zeros(0, [each for each in fields if each[0] in _WANTED])
    row_size, spare = divmod(len(data) - rows_at, count)
    unknown = [at for at, (name, _) in enumerate(fields) if name.startswith("unknown")]
    if spare or (not unknown and row_size != np.dtype(fields).itemsize):
        raise ValueError("its rows do not fill its data module")
    offsets = {}
    for at, (name, _) in enumerate(fields):
        if name in _WANTED and not any(each < at for each in unknown):
            offsets[name] = np.dtype(fields[:at]).itemsize
        elif name in _WANTED and at > unknown[-1]:
            offsets[name] = row_size - np.dtype(fields[at:]).itemsize
        elif name == "freq/Hz":
            raise ValueError("its frequency lies between columns of unknown width")
    layout: Any = {"names": [*offsets], "offsets": [*offsets.values()], "itemsize": row_size}
    return np.frombuffer(data, layout | {"formats": ["<f4"] * len(offsets)}, count, rows_at)


def _impedance(columns: dict[str, Floats], path: Path) -> Complexes:
    forms = []
    if "Re(Z)/Ohm" in columns and "-Im(Z)/Ohm" in columns:
        forms.append(columns["Re(Z)/Ohm"] - 1j * columns["-Im(Z)/Ohm"])
    if "|Z|/Ohm" in columns and "Phase(Z)/deg" in columns:
        forms.append(columns["|Z|/Ohm"] * np.exp(1j * np.radians(columns["Phase(Z)/deg"])))
    if not forms:
        raise InputError(f"{path}: holds no spectrum: it has no impedance columns")
    differs = (abs(forms[0] - forms[-1]) > 0.01 * abs(forms[0])) & (columns["freq/Hz"] > 0)
    if differs.any():
        raise InputError(
            f"{path}, row {differs.argmax() + 1}: is damaged: Re(Z) and Im(Z) disagree with |Z| "
            "and the phase"
        )
    return np.asarray(forms[0], np.complex128)


def _plans(settings: bytes) -> list[tuple[float, float]]:
    """Each sequence's first and last frequency: two floats, each followed by a unit's code.

    Their place moves between releases, so they are found by shape. Only a pair that starts at a
    sweep's own first frequency is ever used.
    """
    if not settings or settings[0] not in _PEIS_AND_GEIS:
        return []
    shapes = (struct.unpack_from("<fBfB", settings, at) for at in range(len(settings[:20000]) - 9))
    return [
        (first * _UNITS_HZ[first_unit], last * _UNITS_HZ[last_unit])
        for first, first_unit, last, last_unit in shapes
        if max(first_unit, last_unit) < len(_UNITS_HZ) and 1e-4 < first < 1e7 and 1e-4 < last < 1e7
    ]
