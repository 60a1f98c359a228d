"""A reader for each format of map. `formats` chooses among them by a file's content."""
