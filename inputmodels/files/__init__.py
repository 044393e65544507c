"""From analysts' files to observations.

1. `sources` unpacks files, and cuts each text, workbook or pandas object into a grid of cells.
2. `parsing` says what the cells of a column mean: numbers, times or text.
3. `table` finds the table in the grid: its header, its totals, and other tables stacked under it. It
   joins the tables of several files. `layout.find_table` is where that begins.
4. `extraction` reads whole columns, keeps count of the rows left out, and derives durations, gaps and
   totals, as the `options` ask. It warns where the rows seem to need an option that was not given.
   `samples.read_sample` is where that begins.

`reading` is the front door, and `to_model` fits an input model to what was read.

pandas reads Parquet, and knows time zones and `strptime` formats. It does not cut text into cells, because a
message must name the line, and rows may differ in length or have a stray quote. It is imported only where it
is needed, since that takes longer than reading most files.
"""
