"""The warehouse folder: immutable files, the manifest that commits them, and the lock."""
