"""An evaluation for people to read, in the terminal and as a page."""
