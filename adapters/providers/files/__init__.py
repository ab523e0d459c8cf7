"""Offers from files."""
