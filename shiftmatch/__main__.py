from common.shell.start import start


def main() -> None:
    start("shiftmatch.cli", "main", "shiftmatch")


if __name__ == "__main__":
    main()
