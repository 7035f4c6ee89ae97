"""Seeded event logs of made-up plants. The same recipe and seed always give the same events."""

from nowait.generator.plant import generate
from nowait.generator.recipe import PRESETS, Recipe

__all__ = ["PRESETS", "Recipe", "generate"]
