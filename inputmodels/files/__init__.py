"""From analysts' files to observations.

1. `sources`, `decoding` and `text` cut a source into a grid of `cells`.
2. `numbers`, `times` and `kinds` say what a cell means.
3. `layout` finds the table in the grid, with `header`, `totals` and `stacking`.
4. `log`, `moments`, `clocks` and `filters` read whole columns, and keep count of the rows left out.
5. `events` and `periods` derive durations, gaps and totals; `samples` does what the `options` ask.
6. `inputs` fits the result, and `reading` is the front door.
"""
