"""The instruments as one safe bench. Nothing in this package touches the store.

Start with `outputs`, which alone switches anything, and `watch`, which polls for danger.
docs/architecture.md shows which thread runs each of them.

- `instruments` holds the drivers and reads them. Each is behind a `guard`, which gives every call a
  deadline, and a `link`, which is its thread.
- `interlock` puts the switching steps in a safe order. `charge` proves a unit discharged for it.
- `locks` keeps a second process off the bench, and `latch` keeps its trip. Both use files, which
  `hardware` names.
- `simulation` builds a rig on simulated instruments.
"""
