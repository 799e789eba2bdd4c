"""The command line. Its imports are late, so that `main` is ready for Ctrl-C before the slow ones."""

import gc


def main(arguments: list[str] | None = None) -> None:
    """Without `arguments` it takes those of the process, and expects the process to end with it."""
    try:
        if arguments is None:
            from rareproof.cli.interruption import end_at_interrupt

            end_at_interrupt()
            gc.set_threshold(100_000)  # Imports make many objects, and none of them garbage.
        from rareproof.cli.application import run

        run(arguments)
    except KeyboardInterrupt:
        raise SystemExit(130) from None
    finally:
        if arguments is None:
            gc.freeze()  # Python would search them all for garbage once more as it ends.
