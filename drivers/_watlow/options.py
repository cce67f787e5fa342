"""The keys of a Watlow chamber's table in the bench file. They are only declarations.

Chamber makers wire and program these controllers differently, so most keys name a register.
"""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from drivers._watlow.humidity import F4Humidity, F4THumidity
from drivers._watlow.modbus import ModbusOptions

_Word = Annotated[int, Field(ge=0, le=65535)]


class F4Options(ModbusOptions):
    temperature_register: _Word = 100
    """The register that holds the measured temperature. On a cascade build, the part's is 108."""
    setpoint_register: _Word = 300
    """The register that holds the temperature's set point."""
    humidity_register: _Word | None = None
    """The register that holds the measured humidity: 104 on an F4, and 2980 on an F4T. Left out,
    the humidity is logged only with `humidity_control`.
    """
    run_register: _Word = 2000
    """The event output that lets the chamber run. The default is event 1: **check what yours
    switches**.
    """
    run_value: _Word = 1
    """What is written to `run_register` to start the chamber."""
    stop_value: _Word = 0
    """What is written to `run_register` to stop it."""
    humidity_control: bool = False
    """Whether loop 2 holds the humidity. That is never assumed, since loop 2 and the events may
    work other things. If it is true, the loop's reading is logged too.
    """
    humidity_event_register: _Word | None = None
    """The event output that enables the humidifier. In ESPEC's wiring it is 2070 (event 8) on an
    F4, and 16596 (event 2) on an F4T: **check what yours switches**. Leave it out if the chamber
    has no such event.
    """

    @model_validator(mode="after")
    def _humidity_has_registers_of_its_own(self) -> Self:
        if self.humidity_event_register is not None and not self.humidity_control:
            raise ValueError("`humidity_event_register` needs `humidity_control = true`")
        if self.humidity_event_register == self.run_register:
            raise ValueError("`humidity_event_register` must differ from `run_register`")
        of_loop_2 = (F4Humidity.layout.setpoint, F4THumidity.layout.setpoint)
        if self.humidity_control and self.setpoint_register in of_loop_2:
            raise ValueError("`humidity_control` needs loop 2, which `setpoint_register` uses")
        return self


class F4TOptions(F4Options):
    temperature_register: _Word = 2820
    """The register that holds the measured temperature. On a cascade build, the air's is 4182 and
    the part's is 4180.
    """
    setpoint_register: _Word = 2782
    """The register that holds the temperature's set point. On a cascade build it is 4042."""
    run_register: _Word = 16594
    """The event output that lets the chamber run. The default is event 1: **check what yours
    switches**.
    """
    run_value: _Word = 63
    """What is written to `run_register` to start the chamber."""
    stop_value: _Word = 62
    """What is written to `run_register` to stop it."""
    word_order: Literal["low-first", "high-first"] = "low-first"
    """Which half of a number comes first in its two registers. The driver tests this on a read
    before it writes anything.
    """
    run_key: int | None = Field(None, ge=1, le=4)
    """The front-panel key that starts and stops the chamber. ESPEC's F4T chambers use key 1. Left
    out, `run_register` does that.
    """
    running_register: _Word = 33718
    """With `run_key`, the output that shows whether the chamber runs. The key is pressed only to
    change that.
    """
