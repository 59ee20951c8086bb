"""From results to summaries and files."""
