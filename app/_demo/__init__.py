"""A throwaway site on emulated hardware, run by the real service through the real drivers."""
