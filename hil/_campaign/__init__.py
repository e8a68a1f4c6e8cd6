"""Campaigns: what to measure, measuring it, and what the readings mean."""
