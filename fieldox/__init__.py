"""Record, guide and analyse pulse-oximetry studies."""
