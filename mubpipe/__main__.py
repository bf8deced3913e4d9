"""`python -m mubpipe`."""

from mubpipe.cli._main import main

if __name__ == "__main__":
    main(prog_name="mubpipe")
