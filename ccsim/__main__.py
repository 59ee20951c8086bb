"""The start of the `ccsim` command. It imports little, so that it can catch an early Ctrl-C."""

import os
import signal

INTERRUPTED = 130


def main() -> None:
    # While modules load there is nothing to clean up, and an exception could get lost in them.
    is_heard = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if is_heard:
        signal.signal(signal.SIGINT, _stop)
    from ccsim._cli import main as commands
    from ccsim._cli.standard_streams import survive_closed_streams

    survive_closed_streams()
    try:
        if is_heard:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        commands.main()
    except KeyboardInterrupt:
        _stop()
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


def _stop(*_: object) -> None:
    try:
        os.write(2, b"Interrupted.\n")
    finally:
        os._exit(INTERRUPTED)


if __name__ == "__main__":
    main()
