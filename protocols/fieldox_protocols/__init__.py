"""What should happen in a study: protocol files and the step machine."""
