"""Spreadsheets: orders read from CSV and xlsx, and dispatch lists written to them."""
