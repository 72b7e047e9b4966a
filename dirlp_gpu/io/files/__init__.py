"""From an address to bytes, and from bytes to text."""
