"""What the pages read: tables that the gateway projects from its journal, filed by party."""
