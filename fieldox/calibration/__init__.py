"""From blood draws and reference oximeters to curves and hemoglobin models."""
