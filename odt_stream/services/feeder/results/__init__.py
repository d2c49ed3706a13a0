"""Figures, audit checks and report."""
