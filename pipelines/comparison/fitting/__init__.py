"""Fit correlations to measurements, and keep them as models."""
