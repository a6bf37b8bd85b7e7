"""Checking gauge records, and finding their storms."""
