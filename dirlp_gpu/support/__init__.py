"""What every floor uses: threads, messages, notices, and Arrow without pandas."""
