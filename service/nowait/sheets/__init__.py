"""Spreadsheets: a plant and its orders read from them, and dispatch lists written to them.

Reading goes from `files` (bytes to rows of text) by `tables` (which table and column is which, with
`values` for each cell) to `plant` (the tables joined into events). `api` is the way in.
"""
