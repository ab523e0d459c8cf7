"""Trains, coaches and ferries from GTFS feeds on this machine."""
