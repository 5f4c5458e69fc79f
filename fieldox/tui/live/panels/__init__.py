"""Each part of the console, as a function from a snapshot and a size to lines."""
