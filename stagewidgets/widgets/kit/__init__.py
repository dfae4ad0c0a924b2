"""What the pages are built from. Nothing here knows of any page."""
