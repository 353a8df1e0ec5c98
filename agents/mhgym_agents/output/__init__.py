"""Tables, plots, pages, progress and file formats. Nothing here knows of policies."""
