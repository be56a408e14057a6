"""Cases, their readers, islands and network matrices."""
