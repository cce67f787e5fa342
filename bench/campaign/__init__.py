"""The plan of a campaign, its steps, and the engine that carries them out.

Start with `plan`, which says what comes next from the stored `progress`, and `engine`, which runs
that step. Each step is a generator that works on a `station`: the rig, the `journal` that writes to
the store, and the helpers below.

- Steps: `aging`, `preparing`, `characterize` and `conclude`. By hand, `tray` and `typed_readings`
  take the place of the sweeps.
- Parts of steps: `thermal`, `humidity`, `ripple`, `defects`, `leakage` and `stopwatch`.
- The operator: `commands` obeys her, and `desk` asks her to move leads. `hands`, `attended` and
  `answers` run the manual instruments through her.
- What goes wrong: `mishaps` answers it, `recovery` takes the bench over afterwards, and `outages`
  leaves a failed source out.
"""
