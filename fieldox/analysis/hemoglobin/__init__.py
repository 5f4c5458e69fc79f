"""Hemoglobin fractions from light at four or more wavelengths."""
