"""A folder for each kind of core. `spec/kind.py` lists them, and says what a folder may hold."""
