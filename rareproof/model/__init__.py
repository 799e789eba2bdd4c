"""A model as users hold it: checked and compiled from the keys of a file, with its own schemes."""
