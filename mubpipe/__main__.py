"""`python -m mubpipe`."""

from mubpipe.cli import main

if __name__ == "__main__":
    main(prog_name="mubpipe")
