"""Figures, tables and the HTML report, made from results alone.

    files ─read─▶ rows ─judge─▶ rows + solved ─summarise─▶ a small frame ─▶ chart, table, sentence

Each step is a function on DataFrames. `options.prepare` takes rows through `cases`, which says
which may be compared, and `judging`, which decides what is solved. `ratios`, `summaries` and
`profiles` turn them into numbers. `run_tables`, `head_to_head` and `figures` present those.
A `report` is a list of `sections`, which `formats` writes out. Matplotlib is imported only to draw.
"""
