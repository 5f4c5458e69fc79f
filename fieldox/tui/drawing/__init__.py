"""Text and plots as lines of styled cells, free of any widget."""
