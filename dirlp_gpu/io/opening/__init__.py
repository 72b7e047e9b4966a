"""Opening a file or a folder, and telling its format."""
