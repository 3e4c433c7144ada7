"""From a number in a table to the runs behind it: `load_study` and `replay`."""
