"""From columns of text to records: their names, units, numbers and times. The formats share it."""
