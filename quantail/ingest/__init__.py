"""Takes files, lakes and the user's corrections into a warehouse."""
