"""The dialogs. None waits in a loop of its own: each opens, and reports through callbacks."""
