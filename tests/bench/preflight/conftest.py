from tests.drivers.conftest import lab

__all__ = ["lab"]
