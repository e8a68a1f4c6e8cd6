"""What the packages above this one use, beyond its public API.

Each module lists the names of one subject. They may change in any release.
"""
