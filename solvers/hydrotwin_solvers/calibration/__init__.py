"""Fitting a plant file's values to recordings by regularised least squares."""
