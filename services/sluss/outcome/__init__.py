"""What a played scenario leaves behind: documents, a summary, a story and a report."""
