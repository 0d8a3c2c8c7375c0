"""A user's own code: finding all of it, hashing it, and running it as it was then."""
