"""Keeps a workshop in step with an ERP: exports in, planned dates out."""
