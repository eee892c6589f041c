"""Reliability statistics: the computing behind the book."""
