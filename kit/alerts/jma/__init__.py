"""Telegrams of the Japan Meteorological Agency."""
