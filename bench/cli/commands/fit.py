"""The command `fit`, which reads one file and prints what it holds. It stores nothing.

The circuits and their fit are those of `prognostics.fit_spectrum`.
"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from bench.cli.options import ANALYSE, Json
from bench.cli.output import print_json, print_table
from bench.cli.table_options import ReadOptions, quantity, spectrum_flags
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.files.source import Source
    from bench.files.spectra import Sweep

Circuit = Literal["series", "oxide"]


def register(app: typer.Typer) -> None:
    app.command(rich_help_panel=ANALYSE)(fit)


@spectrum_flags
def fit(
    file: Annotated[
        Path, typer.Argument(help="Read this analyzer's file, Touchstone file or table.")
    ],
    circuit: Annotated[
        Circuit,
        typer.Option(help="Fit series, which is ESR and C, or oxide, which adds an R ∥ C arc."),
    ] = "series",
    min_hz: Annotated[
        str | None, typer.Option(metavar="HZ", help="Fit only from this frequency up.")
    ] = None,
    max_hz: Annotated[
        str | None, typer.Option(metavar="HZ", help="Fit only up to this frequency.")
    ] = None,
    capture: Annotated[
        bool, typer.Option("--capture", help="Read FILE as a capture, and list its channels.")
    ] = False,
    as_json: Json = False,
    *,
    reading: ReadOptions,
) -> None:
    """Fit the capacitance and ESR of each sweep in a file. Nothing is stored."""
    from bench.files.kinds import is_marked_simulated
    from bench.files.source import Source

    lowest_hz = quantity("--min-hz", min_hz, "Hz") or 0.0
    highest_hz = quantity("--max-hz", max_hz, "Hz") or 1e300
    if lowest_hz >= highest_hz:
        raise InputError("--min-hz must be below --max-hz")
    source = Source(file, reading)
    if capture:
        _list_channels(source, as_json)
        return
    sweeps = _sweeps(source)
    for note in sweeps[0].notes:
        reading.note(f"{file}: {note}")
    results = [_fitted(sweep, circuit, lowest_hz, highest_hz) for sweep in sweeps]
    simulated = is_marked_simulated(source)
    if as_json:
        print_json({"sweeps": results, "instrument": sweeps[0].instrument, "simulated": simulated})
    else:
        _print(results, "SIMULATED data" if simulated else None)


def _sweeps(source: "Source") -> list["Sweep"]:
    """Read a file's sweeps. If it holds something else, name the command for that."""
    from bench.files.kinds import is_aging_table, kind_of
    from bench.files.spectra import spectra_in

    kind = "spectra" if source.options.columns else kind_of(source)
    if kind == "capture":
        raise InputError(f"{source.path}: holds no spectrum, but a capture. Use --capture.")
    try:
        return spectra_in(source)
    except InputError as error:
        if kind == "aging" and is_aging_table(source):
            cause = "holds no spectrum, but an aging table. Use `predict` or `import`."
            raise InputError(f"{source.path}: {cause}") from error
        raise


def _fitted(
    sweep: "Sweep", circuit: Circuit, lowest_hz: float, highest_hz: float
) -> dict[str, Any]:
    """Fit one sweep, and give the result with the keys of the JSON."""
    from prognostics import fit_spectrum

    hz = sweep.frequency_hz
    ohm = sweep.impedance_ohm
    # Instruments round their frequencies, which must not move a point out of the band.
    band = (hz >= 0.999 * lowest_hz) & (hz <= 1.001 * highest_hz)
    try:
        values = asdict(fit_spectrum(hz[band], ohm[band], circuit, inductance=True))
        quality = values.pop("quality")
        problems = values.pop("problems")
    except (ValueError, ArithmeticError) as error:
        quality = "no_fit"
        problems = (str(error),)
    return {
        "frequency_hz": hz.tolist(),
        "re_z_ohm": ohm.real.tolist(),
        "im_z_ohm": ohm.imag.tolist(),
        "fit": values if quality in ("good", "doubtful") else None,
        "quality": "doubtful" if quality == "good" and sweep.flags else quality,
        "problems": [*problems, *sweep.flags],
        "notes": sweep.notes,
    }


def _print(results: list[dict[str, Any]], title: str | None) -> None:
    rows = []
    for number, result in enumerate(results, 1):
        hz = result["frequency_hz"]
        values = ["-", "-", "-"]
        if found := result["fit"]:
            values = [
                _prefixed(found["capacitance_f"], "F"),
                _prefixed(found["esr_ohm"], "ohm"),
                f"{found['misfit_pct']:.1f}",
            ]
        span = f"{_prefixed(hz[0], 'Hz', 3)} to {_prefixed(hz[-1], 'Hz', 3)}"
        rows.append((number, len(hz), span, *values, result["quality"].replace("_", " ")))
    headers = ("Sweep", "Points", "Frequencies", "Capacitance", "ESR", "Misfit %", "Quality")
    print_table(headers, rows, title)
    for number, result in enumerate(results, 1):
        if result["problems"]:
            print(f"Sweep {number}: {'; '.join(result['problems'])}")


def _prefixed(value: float, unit: str, digits: int = 4) -> str:
    """Write a value with the prefix that suits its size, such as "45 mohm"."""
    value = float(f"{value:.{digits}g}")
    prefixes = {"M": 1e6, "k": 1e3, "": 1.0, "m": 1e-3, "µ": 1e-6, "n": 1e-9, "p": 1e-12}
    if unit == "F" and 1e-3 <= value < 0.05:  # electrolytics are sold in µF
        del prefixes["m"]
    prefix = next((name for name, size in prefixes.items() if abs(value) >= size), "")
    return f"{value / prefixes[prefix]:g} {prefix}{unit}"


def _list_channels(source: "Source", as_json: bool) -> None:
    from bench.files.captures import capture_in
    from bench.files.kinds import is_spectrum

    try:
        found = capture_in(source)
    except InputError as error:
        if is_spectrum(source):
            cause = "holds no capture, but a spectrum. Leave out --capture."
            raise InputError(f"{source.path}: {cause}") from error
        raise
    channels = [
        {
            "group": each.group or None,
            "name": each.name,
            "unit": each.unit or None,
            "samples": each.values.size,
            "sample_interval_s": each.interval_s,
            "start_s": round(each.start_s, 9),
            "first_value": float(each.values[0]),
            "last_value": float(each.values[-1]),
        }
        for each in found.channels
    ]
    for flag in found.flags:
        source.options.note(f"{source.path}: {flag}")
    if as_json:
        print_json({"channels": channels, "problems": found.flags})
    else:
        headers = ("Group", "Channel", "Unit", "Samples", "Interval s", "Start s", "First", "Last")
        print_table(headers, (list(each.values()) for each in channels))
