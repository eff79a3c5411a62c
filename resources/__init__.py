"""Files that ship with Tagward: icons, system set-up files and test vectors."""
