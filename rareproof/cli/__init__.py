"""The command line. Its imports are late, so that `main` is ready for Ctrl-C before the slow ones."""


def main(arguments: list[str] | None = None) -> None:
    """Without `arguments` it takes those of the process, and expects the process to end with it."""
    try:
        from rareproof.cli.interruption import end_at_interrupt, raising_at_interrupt

        if arguments is None:
            end_at_interrupt()
        from rareproof.cli.application import run

        with raising_at_interrupt():
            run(arguments)
    except KeyboardInterrupt:
        raise SystemExit(130) from None
