"""Gives each test a lab of fake instruments around one simulated world."""

import pytest

from tests.drivers.lab import Lab


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """Afterwards, no fake may have a complaint and the world no broken safety rule."""
    lab = Lab(tmp_path, monkeypatch)
    yield lab
    lab.close()
