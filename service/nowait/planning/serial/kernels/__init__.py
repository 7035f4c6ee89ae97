"""The compiled parts of the serial scheme."""
