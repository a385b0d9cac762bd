"""The table of rows.

`schema` lists its columns, and `identity` says which of them name a run. `studies` and `traces`
explain their own columns. `store` keeps the table in a file. `reading` gathers rows from several
files, with `importing` for other codes' tables and `combining` for rows that repeat.
"""
