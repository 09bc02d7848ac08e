"""What a transfer's symbols pass through. medium.py has the interface, and the others implement it."""
