"""From bytes to typed columns and back: encodings, grids, workbooks, numbers and dates."""
