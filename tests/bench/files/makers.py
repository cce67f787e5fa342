"""Small files in each instrument's format, of a capacitor whose values are known."""

import io
import struct
from pathlib import Path

import numpy as np
import pytest

HZ = np.geomspace(1e4, 0.1, 16)
FARADS, OHMS = 2.2e-3, 0.05


def impedance(hz=HZ, farads=FARADS, ohms=OHMS):
    return ohms + 1 / (2j * np.pi * hz * farads)


Z = impedance()
DEGREES = np.degrees(np.angle(Z))


def save(content, name="file.txt", encoding="utf-8"):
    (path := Path(name)).parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
    return path


def lines(*columns, gap=",", form=".7E"):
    """A column may be one value for all rows."""
    rows = zip(*np.broadcast_arrays(*columns), strict=True)
    return "".join(gap.join(f"{value:{form}}" for value in row) + "\n" for row in rows)


def plain(hz=HZ, z=None):
    z = impedance(hz) if z is None else z
    return "frequency_hz,re_z_ohm,im_z_ohm\n" + lines(hz, z.real, z.imag)


def eclab(hz=HZ, z=None, *, header=True, mark="."):
    """Like EC-Lab, it ends with no line end."""
    z = impedance(hz) if z is None else z
    settings = [
        "",
        "Potentio Electrochemical Impedance Spectroscopy",
        "",
        'Comments : 5" leads, at 25 °C',
        "Acquisition started on : 03/04/2024 09:30:00",
        "Device : SP-150 (SN 1)",
        *(f"fi{'':18}10{mark}000", f"unit fi{'':13}kHz"),
        *(f"ff{'':18}100{mark}000", f"unit ff{'':13}mHz"),
        "",
    ]
    top = ["EC-Lab ASCII FILE", f"Nb header lines : {len(settings) + 3}", *settings, ""]
    names = "freq/Hz Re(Z)/Ohm -Im(Z)/Ohm |Z|/Ohm Phase(Z)/deg Cs/µF x Re(Y)/Ohm-1 Phase(Y)/deg"
    body = lines(hz, z.real, -z.imag, abs(z), np.degrees(np.angle(z)), 7, 0, 3, 9, gap="\t")
    text = "\n".join(top) * header + "\t".join(names.split()) + "\t\n"
    return (text + body.replace(".", mark).rstrip("\n")).replace("\n", "\r\n")


def mpr(columns=None, *, version=3):
    """`columns` maps EC-Lab's column numbers to arrays. Version 0 is that of 11.50 and later."""
    columns = columns or {32: HZ, 37: Z.real, 38: -Z.imag}
    typed = [(str(n), "<f8" if n == 4 or n > 900 else "<f4") for n in columns]
    rows = np.array(list(zip(*columns.values(), strict=True)), typed)
    ids = struct.pack(f"<{len(columns)}H", *columns)
    head = struct.pack("<IB", rows.size, len(columns)) + b"\0" * (version == 0) + ids
    head = head.ljust({0: 1007, 2: 405, 3: 406}[version], b"\0")

    def module(name, own_version, data):
        sizes = (len(data), own_version) if version else (2**32 - 1, len(data), own_version, 11)
        packed = struct.pack(f"<{len(sizes)}I", *sizes)
        return b"MODULE" + name.ljust(10) + name.ljust(25) + packed + b"03/04/24" + data

    magic = b"BIO-LOGIC MODULAR FILE\x1a".ljust(48) + bytes(4)
    settings = module(b"VMP Set", 0, b"\x1d" + bytes(99))
    return magic + settings + module(b"VMP data", version, head + rows.tobytes())


def gamry(points=HZ.size, after=""):
    rows = lines(np.arange(HZ.size), 1, HZ, Z.real, Z.imag, 1, abs(Z), DEGREES, gap="\t")
    return (
        "EXPLAIN\nTAG\tEISPOT\nTITLE\tLABEL\tPotentiostatic EIS\tTest &Identifier\n"
        "PSTAT\tPSTAT\tIFC1010\tPotentiostat\nFREQINIT\tQUANT\t1.00000E+004\tInitial Fre&q. (Hz)\n"
        "FREQFINAL\tQUANT\t1.00000E-001\tFinal Fre&q. (Hz)\n"
        "OCVCURVE\tTABLE\t2\n\tPt\tT\tVf\tVm\tAch\n\t#\ts\tV vs. Ref.\tV\tV\n"
        "\t0\t0.25\t1.0E-003\t1.0E-003\t0\n\t1\t0.5\t1.0E-003\t1.0E-003\t0\n"
        "EOC\tQUANT\t0.001\tOpen Circuit (V)\n"
        "ZCURVE\tTABLE\n\tPt\tTime\tFreq\tZreal\tZimag\tZsig\tZmod\tZphz\n"
        "\t#\ts\tHz\tohm\tohm\tV\tohm\t°\n"
        + "".join(f"\t{row}\n" for row in rows.splitlines()[:points])
        + after
    )


def zplot(*, old=False):
    names = ["Freq(Hz)", "Ampl", "Bias", "Time(Sec)", "Z'(a)", "Z''(b)", "GD", "Err", "Range"]
    body = lines(HZ, 0.01, 0, 1, Z.real, Z.imag, 0, 0, 4, gap=", " if old else "\t")
    if old:
        top = '"ZPlotW Data File: Version 3.2c"\n"Raw Data"\n0,3,0,1,10000,0.1\n'
        return f'{top}{HZ.size}\n"  {"   ".join(names)}"\n{body}'
    top = f"ZPLOT2 ASCII\n  Measured Data, ZPlot: 3.5\n  Data Points:   {HZ.size}\n  "
    return top + "\t".join(names) + f"\nEnd Comments\n{body}"


def keysight(names="R(Ohm)-data, X(Ohm)-data", columns=(Z.real, Z.imag)):
    body = lines(HZ, *columns, gap=", ", form="+.11e")
    top = "!Keysight Technologies,E4990A,MY0,A.03.00\n!Date: Mon Mar 04 09:30:00 2024\n\n"
    return f"{top}BEGIN CH1_DATA\nFrequency(Hz), {names}\n{body}END\n"


def workbook(**sheets):
    book, stream = pytest.importorskip("openpyxl").Workbook(), io.BytesIO()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def matlab(*, compressed=False, **variables):
    from scipy.io import savemat

    savemat(stream := io.BytesIO(), variables, do_compression=compressed)
    return stream.getvalue()


RATE_HZ, SERIES_OHM = 100.0, 100.0


def charging(farads=FARADS, samples=400):
    """Times, a 0.5 Hz square wave, and a capacitor that follows it through the series resistor."""
    time_s = np.arange(samples) / RATE_HZ
    source, volts = 12.0 * (np.arange(samples) % 200 < 100), [0.0]
    kept = np.exp(-1 / (RATE_HZ * SERIES_OHM * farads))
    for drive in source[:-1]:
        volts.append(drive + (volts[-1] - drive) * kept)
    return time_s, source, np.array(volts).round(6)


def sampled(samples=400):
    return "Time (s),source (V),C1 (V)\n" + lines(*charging(samples=samples), form=".6f")


def lvm(*, gap="\t", mark=".", times="One", segments=1, samples=400, dimension="Time"):
    time_s, source, volts = charging(samples=samples)
    names = ["X_Value", "source", *["X_Value"] * (times == "Multi"), "C1", "Comment"]
    columns = [time_s, source, *[time_s] * (times == "Multi"), volts]
    rows = lines(*columns[times == "No" :], gap="|", form=".6f").splitlines()
    settings = {"Samples": samples, "Y_Unit_Label": "Volts", "X_Dimension": dimension}
    between = "||" if times == "Multi" else "|"
    segment = [
        "Channels|2|",
        *(f"{name}|{value}{between}{value}|" for name, value in settings.items()),
        f"Delta_X|0.010000{between}0.010000|",
        "***End_of_Header***||",
        "|".join(names),
        *("|" * (times == "No") + row for row in rows),
        "",
    ]
    top = ["LabVIEW Measurement|", "Writer_Version|2", "Decimal_Separator|."]
    top += [f"X_Columns|{times}", "Date|2024/03/04", "***End_of_Header***|", ""]
    return "\r\n".join(top + segment * segments).replace(".", mark).replace("|", gap)


def tdms(channels=None, *, segments=2, **properties):
    nptdms, stream = pytest.importorskip("nptdms"), io.BytesIO()
    channels = channels or dict(zip(("source", "C1"), charging()[1:], strict=True))
    properties = properties or {"wf_increment": 1 / RATE_HZ, "unit_string": "Volts"}
    with nptdms.TdmsWriter(stream) as writer:
        for n in range(segments):
            writer.write_segment(
                [
                    nptdms.ChannelObject("rig", name, np.array_split(v, segments)[n], properties)
                    for name, v in channels.items()
                ]
            )
    return stream.getvalue()


HOURS = (0, 24, 48, 1200)
MICROFARADS = {"C1": (2200, 2178, 2134, 1980), "Cé2": (2000, 1990, 1950, 1700.5)}
LOSS_PCT = {"C1": [0, 1, 3, 10], "Cé2": [0, 0.5, 2.5, 14.975]}


def long_table(header="unit,aging_h,capacitance_uF", row="{unit},{h},{uf}"):
    rows = (
        row.format(unit=unit, h=h, s=3600 * h, uf=uf, f=uf / 1e6, loss=loss, left=100 - loss)
        for unit, values in MICROFARADS.items()
        for h, uf, loss in zip(HOURS, values, LOSS_PCT[unit], strict=True)
    )
    return "\n".join([header, *rows, ""])


def wide_table(header="Time (h),C1 (µF),Cé2 (µF)", values=MICROFARADS, row="{},{},{}"):
    rows = (row.format(*each) for each in zip(HOURS, *values.values(), strict=True))
    return "\n".join([header, *rows, ""])
