"""A site in one SQLite file. All SQL is here, and each change is logged as it is made."""
