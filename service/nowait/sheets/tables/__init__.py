"""Recognises tables and their columns by the headers, and reads their cells."""
