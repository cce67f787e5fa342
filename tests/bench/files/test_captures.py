"""LabVIEW's files and plain tables of volts against time."""

import numpy as np
import pytest

from bench.errors import InputError
from bench.files.captures import read_capture
from bench.files.kinds import kind_of
from bench.files.options import ReadOptions
from bench.files.source import Source
from tests.bench.files import makers as make
from tests.bench.files.makers import lines, save

TIME_S, SOURCE, VOLTS = make.charging()

LAYOUTS = {
    "lvm": make.lvm,
    "lvm, decimal comma": lambda: make.lvm(mark=","),
    "lvm, commas between": lambda: make.lvm(gap=","),
    "lvm, no times": lambda: make.lvm(times="No"),
    "lvm, no times, commas between": lambda: make.lvm(times="No", gap=","),
    "lvm, times for each": lambda: make.lvm(times="Multi"),
    "lvm, a comment": lambda: make.lvm().replace("\t0.000000\r", "\t0.000000\tlid open\r", 1),
    "tdms": make.tdms,
    "tdms, a clock": lambda: make.tdms({"Time": TIME_S, "source": SOURCE, "C1": VOLTS}, a=1),
    "table": make.sampled,
    "table, milliseconds": lambda: (
        "t/ms;source/V;C1/V\n" + lines(1e3 * TIME_S, SOURCE, VOLTS, gap=";").replace(".", ",")
    ),
    "table, a scope's": lambda: (
        "Model,X1\nInterval,0.01\n\nx-axis,source,C1\nsecond,Volt,Volt\n"
        + lines(TIME_S - 2, SOURCE, VOLTS)
    ),
}


def read(content, **options):
    return read_capture(save(content), ReadOptions(**options))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    found = read(LAYOUTS[layout]())
    assert kind_of(Source("file.txt")) == "capture"
    assert [(each.name, each.volts_per_unit) for each in found.channels] == [
        ("source", 1),
        ("C1", 1),
    ]
    assert found.channels[1].interval_s == pytest.approx(0.01)
    np.testing.assert_allclose(found.channels[1].values, VOLTS, atol=1e-6)
    assert found.flags == ()


def test_segments_stay_apart():
    groups = [each.group for each in read(make.lvm(segments=2)).channels]
    assert groups == ["segment 1", "segment 1", "segment 2", "segment 2"]


@pytest.mark.parametrize("maker", [make.lvm, make.tdms, make.sampled])
@pytest.mark.parametrize("lost", [3, 13, 333])
def test_a_cut_is_reported_and_never_padded(maker, lost):
    found = read(maker()[:-lost])
    values = found.channels[1].values
    assert "cut short" in " ".join(found.flags)
    assert values.size < VOLTS.size
    np.testing.assert_allclose(values, VOLTS[: values.size], atol=1e-6)


def test_a_rate_must_come_from_somewhere():
    for content in ("C1 (V)\n" + lines(VOLTS), make.tdms(unit_string="V")):
        with pytest.raises(InputError, match="--sample-rate"):
            read(content)
        assert read(content, sample_rate="5 kHz").channels[0].interval_s == pytest.approx(2e-4)


def test_a_tdms_increment_may_be_in_other_units():
    found = read(make.tdms(wf_increment=10.0, wf_xunit_string="ms"))
    assert found.channels[0].interval_s == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (lambda: "t (s),C1 (V)\n" + lines(np.delete(TIME_S, 50), 1), "line 52.*not evenly"),
        (lambda: make.sampled().replace(f",{VOLTS[9]:.6f}", ",", 1), "line 11.*no value"),
        (lambda: make.lvm(dimension="Frequency"), "not against time"),
        (lambda: make.tdms(wf_increment=1.0, wf_xunit_string="Hz"), "not against time"),
        (lambda: make.tdms({"C1": np.array([1, np.nan])}), "no value at sample 2"),
        (lambda: make.tdms()[:40], "cut short"),
    ],
    ids=range(6),
)
def test_refusals(content, cause):
    with pytest.raises(InputError, match=f"file.txt.*{cause}"):
        read(content())
