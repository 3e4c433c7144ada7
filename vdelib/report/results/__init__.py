"""Reads, checks, joins and writes tables of runs."""
