"""Sessions in, tables out."""
