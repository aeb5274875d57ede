"""Seeded studies of how often each model is right."""
