"""Dialogs that the console and the viewer share."""
