"""The replication page, generated from the results of the papers' study files."""
