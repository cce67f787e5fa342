"""The reader: applies a `Layout` to a file's cells, whatever the kind. It guesses nothing.

`cutting.read_tables` cuts out the rows of values and accounts for all others. Each `table.Table`
then gives a column as texts, or as numbers with their marks explained and their units converted.
"""
