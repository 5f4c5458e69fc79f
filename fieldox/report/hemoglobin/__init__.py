"""The hemoglobin study: fractions against the laboratory's."""
