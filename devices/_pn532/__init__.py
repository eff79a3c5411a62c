"""The NXP PN532 on a serial line: frames, commands, the reader and the tag it can play."""
