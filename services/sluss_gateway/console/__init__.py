"""The web console: pages read views of the journal, and act by sending the API's messages."""
