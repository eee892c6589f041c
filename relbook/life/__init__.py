"""Censored data, life distributions, life–stress relations, regression and Kaplan–Meier."""
