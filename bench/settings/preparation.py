"""`[preparation]`: what a standard asks for before the measurements. It does no I/O."""

from pydantic import Field

from drivers.options import Hours, Options


class Preparation(Options):
    """The voltage treatment and the recovery that come between a stress and a measurement."""

    treatment_h: Hours = Field(0.0, ge=0, le=168)
    """For how long the units are held at their rated voltage after a phase with no voltage. This
    re-forms the oxide after storage."""
    recovery_h: Hours = Field(0.0, ge=0, le=1000)
    """For how long the units rest at room temperature with no voltage, after a stress or a
    treatment."""
