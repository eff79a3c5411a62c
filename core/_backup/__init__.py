"""Backups: the file, making one by hand or on a schedule, and restoring one."""
