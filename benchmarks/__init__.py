"""Measurements too slow or too noisy for the tests: speed beside peers, and coverage of limits."""
