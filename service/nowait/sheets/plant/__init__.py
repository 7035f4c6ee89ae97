"""Joins the tables into the events of a plant and its orders."""
