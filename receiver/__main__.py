from receiver.command import receive

if __name__ == "__main__":
    receive()
