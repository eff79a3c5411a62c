"""The network process: alarm messages, webhooks, MQTT, and the front desk with its API.

The door service starts it. Like the window, it calls the actions and follows the log, and it has no
other way to the doors. Each integration is a `Worker` with a thread of its own, so one that hangs
holds up no other.
"""
