"""Delimited text and LIBSVM."""
