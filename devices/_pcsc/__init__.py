"""Readers behind the system's PC/SC service, such as the ACR122U. Needs pyscard."""
