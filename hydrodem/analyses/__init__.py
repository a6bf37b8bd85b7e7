"""What is worked out from records, runs and dams."""
