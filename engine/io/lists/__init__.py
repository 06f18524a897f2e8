"""Lists of sites, equipment and measurements: one way from a file's columns to values.

`formats` finds a table in a file, `columns` says what each column is taken for, `values` and `positions`
read the cells, and `reader` gathers what the user should know into a `ListReading`. A new kind of list is
a `ListKind` and a function that builds its result from a `ListReader`.
"""
