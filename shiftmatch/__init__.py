"""Feedback coding for any discrete memoryless channel."""
