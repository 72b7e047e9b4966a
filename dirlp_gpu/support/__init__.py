"""What every floor uses: threads, notices, and Arrow without pandas."""
