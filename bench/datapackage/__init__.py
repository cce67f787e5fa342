"""A campaign or a study as one zip of plain CSV files, for a journal or a customer.

The zip is a Frictionless data package (specs.frictionlessdata.io). Start with `sheets`, which
says what is in it. On the way out, `packing` turns the store's rows into the sheets' rows and
`writing` makes the zip. On the way back, `opening` checks the zip and reads its rows, `unpacking`
turns them into the store's rows, and `restoring` adds those to the user's store. `studies` gathers
what a study's package holds.
"""
