"""Touchstone files that state their reference in a comment after each point."""

import numpy as np
import pytest

from bench.files.layout import UnexplainedError
from tests.bench.files.dialects import touchstone
from tests.bench.files.makers import HZ
from tests.bench.files.test_analyzers import assert_is_rising, network
from tests.bench.files.test_spectra import read


def commented(mount="port", comment="! Port Impedance 1.0 0.0", option="R", top=""):
    """Numbers that are relative to 1 ohm."""
    _, option_line, *rows = touchstone(mount, ohms=1).splitlines()
    points = "".join(f"{row}\n! Gamma ! 0 0.5\n{comment}\n" for row in rows)
    return f"{top}{option_line.replace('R 1', option)}\n{points}"


@pytest.mark.parametrize("waves", ["traveling", "power", "pseudo"])
@pytest.mark.parametrize("mount", ["port", "series", "shunt"])
def test_what_scikit_rf_writes_with_complex_references_that_vary(mount, waves):
    ports = [2 + 0.5j] if mount == "port" else [2 + 0.5j, 5 - 1j]
    part = network(mount, np.outer(np.linspace(1, 3, HZ.size), ports))
    part.renormalize(part.z0, s_def=waves)
    assert_is_rising(read(part.write_touchstone(return_string=True, write_z0=True)))


@pytest.mark.parametrize(
    "text",
    [
        commented(),
        commented(option=""),
        commented(comment="!PORT IMPEDANCE1\t0"),
        commented(option="R 1"),
        commented(option="R 50", top="! Data is not renormalized\n"),
        commented(comment="", top="! Port Impedance 1 0\n"),
        commented().replace(" ", ";").replace(".", ","),
        commented("shunt", "! Port Impedance 1 0\n!   1 0"),
        commented("series", "! Port Impedance 1 0 0 0\n!   0 0 1 0"),
    ],
    ids=range(9),
)
def test_the_comments_give_the_reference(text):
    told = []
    assert_is_rising(read(text, tell=told.append))
    assert "1 ohm, as its Port Impedance comments say" in told[0].holds


def test_an_option_line_that_disagrees_is_asked_about():
    text = commented(option="R 50")
    with pytest.raises(UnexplainedError, match=r"line 4: .*1 ohm, but .* 50 ohm") as asked:
        read(text)
    by_comments, by_option_line = asked.value.questions[0].answers
    assert_is_rising(found := read(text, answers=(by_comments.text,)))
    (other,) = read(text, answers=(by_option_line.text,))
    np.testing.assert_allclose(other.impedance_ohm, 50 * found[0].impedance_ohm)


@pytest.mark.parametrize(
    "text",
    [
        commented(comment="", top="! Data is not renormalized\n"),
        commented(comment="! Port Impedance 1"),
        commented(comment="! Port Impedance 1+0j"),
        commented().replace("! Port Impedance 1.0 0.0", "", 1).replace("1.0 0.0", "2 0", 1),
    ],
    ids=range(4),
)
def test_a_reference_that_cannot_be_told_is_not_taken_for_50_ohm(text):
    with pytest.raises(UnexplainedError, match="Port Impedance"):
        read(text)
