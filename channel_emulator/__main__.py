from channel_emulator.command import emulator

if __name__ == "__main__":
    emulator()
