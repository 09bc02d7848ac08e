from transmitter.command import send

if __name__ == "__main__":
    send()
