"""Polls the bench for danger for as long as a process holds it, whatever else it is doing.

Start with `watch.Watch`, which takes the readings. `dangers` judges them and does no I/O. `stress`
and `rhythm` verify that the units get their stress. `alarms` asks the owner of the outputs to make
the bench safe, and keeps each alarm for the engine. `polls` repeats the readings on threads of
their own, and checks that those keep going.
"""

from bench.rig.watch.alarms import Alarm, FalseAlarm
from bench.rig.watch.watch import Sample, Watch

__all__ = ["Alarm", "FalseAlarm", "Sample", "Watch"]
