"""XSD profiles, JSON Schemas and the AsyncAPI document."""
