"""Life statistics of files and stored campaigns, and the six-factor life of a part.

`tables` reads users' files, and `sources` gathers units from those and from the store. `fits`
answers from their failures and `paths` from their curves. `in_service` and `planning` answer from
laws that are known. Each answer is a `findings.Findings`, so start there.

Nothing here writes to the store or touches an instrument. Only `planning.design` writes files.
"""
