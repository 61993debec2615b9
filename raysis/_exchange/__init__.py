"""Runs that cross the study's border as tables: asked for, told, imported or exported."""
