"""Drawing a town and its fleet at one moment."""
