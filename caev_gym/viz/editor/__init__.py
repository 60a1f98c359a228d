"""The page for picking junctions and stations. Its HTML, CSS and scripts are in `templates/editor`."""
