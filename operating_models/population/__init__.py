"""The animals: their biology as arrays, their numbers, and the processes that change them."""
