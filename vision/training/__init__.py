"""Teach the network: rendered pictures, people's labels, and the fit.

Only `model`, `fit` and `adapt` import PyTorch.
"""
