"""The manual's page of results, and the report and the file of figures behind it."""
