"""What a method is: its names, its work, and how it prepares and explains itself."""
