"""The compiled parts of the genetic algorithms."""
