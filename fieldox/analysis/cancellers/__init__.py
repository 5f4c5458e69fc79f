"""Adaptive filters that take out of the light what a motion sensor explains."""
