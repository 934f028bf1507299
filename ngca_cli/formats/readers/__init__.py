"""From paths to one table of checked numbers."""
