"""Where the `railcap` program starts."""

import os
import signal


def main() -> None:
    # While libraries load there is nothing to tidy, and some turn Ctrl-C into another error.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda number, _: os._exit(128 + number))
    from railcap_cli.commands import app

    app.main()


if __name__ == "__main__":
    main()
