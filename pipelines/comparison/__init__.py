"""Measurements beside models: prediction, ranking and fitting."""
