"""The process that runs a campaign: its claim, scheduler, signals, alerts and amendments.

Start with `start`, whose `open_engine` takes hold of a bench and whose `drive` runs the engine.

- The way in: `opening` gets the store, with `standby` watching meanwhile. `admission` runs the
  pre-flight, `claim` makes this process the runner, and `amend` says what may have changed.
- While it runs: `scheduler` wakes the engine, `process` handles signals, and `logs` keeps the log.
- Alerts: the `outbox` keeps each `pending` alert, and a `sender` takes it to an address in
  `alerts`. `heartbeat` tells a monitor that the runner lives.
- With no runner: `securing` makes a bench safe by what `left_on` has kept, and `clearing` clears a
  trip.
"""
