"""The plan of a campaign, its steps, and the engine that carries them out.

Start with `plan`, which says what comes next from the stored `progress`, and `engine`, which runs
that step. The `steps` and those of a `tray` work on a `station`, which holds the rig and the parts
below.

- The store: `journal` commits results with the progress, and `stopwatch` counts the hours in it.
- The chamber: `thermal` leads its temperature, and `humidity` its air.
- The operator: `commands` obeys her, and `desk` asks her to move leads. `hands` keeps what she has
  said of the manual instruments, and `answers` takes her confirmations.
- While a step waits: `interruptions` may cut it short, and shows the `live` trace.
- What goes wrong: `mishaps` answers it and chooses one of the `states`, `recovery` takes the bench
  over afterwards, and `outages` leaves a failed source out.
"""
