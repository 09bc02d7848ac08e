"""What the three services share: the channel, the scheme and the link."""
