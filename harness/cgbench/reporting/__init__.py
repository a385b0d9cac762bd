"""Figures, tables and the HTML report, made from results alone.

`runs` says which rows may be compared, and `ratios`, `profiles` and `stops` turn them into numbers.
`rows` and `head_to_head` put those in tables and sentences, and `charts` in pictures. `report`
chooses among them, and `formats` writes them out. Matplotlib is imported only to draw.
"""
