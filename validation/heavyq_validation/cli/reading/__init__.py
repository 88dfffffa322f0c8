"""What users give a command: files of measurements, and laws spelled as text."""
