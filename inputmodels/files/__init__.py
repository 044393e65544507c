"""From analysts' files to observations.

`text` and `sheets` cut a source into a grid of `cells`; `layout` finds the table in the grid; `numbers`
and `times` say what cells mean; `log` reads whole columns and keeps count of the rows left out; `events`
derives durations, gaps and totals; `reading` is the front door.
"""
