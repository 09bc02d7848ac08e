"""A transfer's symbols pass through a medium. medium.py has the interface, and the others implement it."""
