"""Job lists, as text, in a workbook or in a DataFrame.

`text_list`, `sheet` and `frame` each turn their input into rows of cells, and find the `header`.
From there the way is the same. `rows` tells the jobs from `totals` and comments, `lines` joins the
lines of one order, and `values` reads each column, with `times` for releases and due dates.
"""
