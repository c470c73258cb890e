"""The flexibility register, and the check that keeps every purchase safe for every grid."""
