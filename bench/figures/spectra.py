"""One unit's impedance across its ages: measured as markers, the fitted circuit as lines."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bench.figures import theme
from bench.figures.life_axes import log_axis
from bench.figures.theme import Figure, Trace
from bench.quantities.catalog import frequency_label
from bench.quantities.readings import Reading
from bench.store.measured.raw import StoredSpectrum
from prognostics import SpectrumFit

Ohms = NDArray[np.complex128]
Hertz = NDArray[np.float64]
# From viridis: age is an order, and this scale keeps it in grey and to colour-blind eyes.
_YOUNG_TO_OLD = ("#86c440", "#35b779", "#21918c", "#31688e", "#443983", "#2b0033")


@dataclass(frozen=True)
class Sweep:
    """One spectrum under the name of its age, with the fitted circuit's if it has a fit."""

    name: str
    frequency_hz: Hertz
    measured_ohm: Ohms
    fitted_ohm: Ohms | None

    @classmethod
    def of(cls, spectrum: StoredSpectrum, reading: Reading) -> Self:
        order = spectrum.frequency_hz.argsort()
        hz = spectrum.frequency_hz[order]
        fitted = None
        if reading.capacitance_f is not None and "inductance_h" in reading.detail:
            values: dict[str, Any] = {
                f.name: reading.detail.get(f.name) for f in fields(SpectrumFit)
            }
            fitted = SpectrumFit(**values).impedance_ohm(hz)
        rest = f" + {reading.rest_h:.0f} h rest" if reading.rest_h >= 1 else ""
        return cls(
            f"{round(reading.aging_h, 1):g} h{rest}", hz, spectrum.impedance_ohm[order], fitted
        )


def _traces(
    sweeps: Sequence[Sweep], point: Callable[[Hertz, Ohms], tuple[Any, Any]], hover: str
) -> list[Trace]:
    data: list[Trace] = []
    for index, sweep in enumerate(sweeps):
        common, colour = _common(sweeps, index)
        hz = sweep.frequency_hz
        x, y = point(hz, sweep.measured_ohm)
        marker = theme.series_style(index)["marker"] | {"color": colour, "size": 5}
        hovering = {"customdata": hz, "hovertemplate": hover + " at %{customdata:.4s}Hz"}
        data.append(common | {"mode": "markers", "x": x, "y": y, "marker": marker} | hovering)
        if sweep.fitted_ohm is not None:
            x, y = point(hz, sweep.fitted_ohm)
            line = {"line": {"color": colour, "width": 1}, "showlegend": False, "hoverinfo": "skip"}
            data.append(common | {"mode": "lines", "x": x, "y": y} | line)
    return data


def _common(sweeps: Sequence[Sweep], index: int) -> tuple[Trace, str]:
    share = index / (len(sweeps) - 1) if len(sweeps) > 1 else 1
    colour = _YOUNG_TO_OLD[round(share * (len(_YOUNG_TO_OLD) - 1))]
    return {"type": "scatter", "name": sweeps[index].name, "legendgroup": str(index)}, colour


def _lower(traces: list[Trace]) -> list[Trace]:
    return [trace | {"yaxis": "y2", "showlegend": False} for trace in traces]


def _decades(title: str, values: Iterable[Any], **more: Any) -> dict[str, Any]:
    """A tick at each power of ten, unless the values span too few of them."""
    every = np.concatenate(list(values))
    if every.max() >= 100 * every.min():
        return theme.axis(title, type="log", dtick=1, **more)
    return log_axis(title, every) | {"nticks": 5} | more


def _stacked(
    sweeps: Sequence[Sweep], upper: dict[str, Any], lower: dict[str, Any]
) -> dict[str, Any]:
    hz = (sweep.frequency_hz for sweep in sweeps)
    return theme.layout(
        _decades("Frequency (Hz)", hz, exponentformat="SI", minexponent=2, anchor="y2"),
        upper | {"domain": [0.54, 1]},
        yaxis2=lower | {"domain": [0, 0.46]},
        showlegend=True,
    )


def nyquist(sweeps: Sequence[Sweep]) -> Figure:
    """Draw the Nyquist plot with equal axes, opened on the knee: the rest is far longer."""
    least_ohm = [float(abs(sweep.measured_ohm).min()) for sweep in sweeps]
    scale, unit = (1e3, "mΩ") if least_ohm[0] < 1 else (1.0, "Ω")
    hover = "%{x:.4g}, %{y:.4g} " + unit
    size = scale * max(least_ohm)
    data = _traces(sweeps, lambda _, z: (scale * z.real, -scale * z.imag), hover)
    x = theme.axis(f"Re Z ({unit})", range=[0, 1.6 * size])
    y = theme.axis(
        f"−Im Z ({unit})", range=[-0.2 * size, 0.7 * size], scaleanchor="x", zeroline=True
    )
    y["zerolinecolor"] = "#b8c2cc"
    return {"data": data, "layout": theme.layout(x, y, showlegend=True)}


def bode(sweeps: Sequence[Sweep]) -> Figure:
    """Draw |Z| above its phase, against the frequency."""
    size = _traces(sweeps, lambda hz, z: (hz, abs(z)), "%{y:.4g} Ω")
    phase = _traces(sweeps, lambda hz, z: (hz, np.degrees(np.angle(z))), "%{y:.1f}°")
    upper = _decades("|Z| (Ω)", (abs(sweep.measured_ohm) for sweep in sweeps))
    layout = _stacked(sweeps, upper, theme.axis("Phase (°)", dtick=45))
    return {"data": size + _lower(phase), "layout": layout}


def at_spots(sweeps: Sequence[Sweep], spots_hz: Sequence[float]) -> Figure:
    """A Bode plot of a few points, with a tick at each of them."""
    figure = bode(sweeps)
    for trace in figure["data"]:
        trace["marker"] = trace["marker"] | {"size": 8}
    figure["layout"]["xaxis"] = theme.axis(
        "Frequency",
        type="log",
        range=[math.log10(min(spots_hz) / 2), math.log10(2 * max(spots_hz))],
        tickvals=list(spots_hz),
        ticktext=[frequency_label(hz) for hz in spots_hz],
        anchor="y2",
    )
    del figure["layout"]["yaxis2"]["dtick"]  # at one frequency the phase moves by a degree or two
    return figure


def residuals(sweeps: Sequence[Sweep]) -> Figure:
    """Draw the measured impedance less the fitted one, in percent of |Z|."""
    real = []
    imaginary = []
    for index, sweep in enumerate(sweeps):
        if sweep.fitted_ohm is not None:
            common, colour = _common(sweeps, index)
            miss_pct = 100 * (sweep.measured_ohm - sweep.fitted_ohm) / abs(sweep.measured_ohm)
            common |= {"mode": "lines", "x": sweep.frequency_hz}
            common |= {"line": {"color": colour, "width": 1.4}, "hovertemplate": "%{y:.2f} %"}
            real.append(common | {"y": miss_pct.real})
            imaginary.append(common | {"y": miss_pct.imag})
    layout = _stacked(sweeps, theme.axis("Re (%)"), theme.axis("Im (%)"))
    return {"data": real + _lower(imaginary), "layout": layout}
