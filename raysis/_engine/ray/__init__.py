"""The only part of raysis that imports Ray. Its actors are thin shells around the campaign."""
