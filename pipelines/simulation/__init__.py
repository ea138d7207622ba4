"""Simulating a plate: its file, its tables, its pictures and its film."""
