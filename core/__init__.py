"""The protocol, the access rules, the store and the engine. All of it is private."""
