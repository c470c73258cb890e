"""ESMP market documents to and from typed values."""
