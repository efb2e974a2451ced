"""python -m amplnl"""

from amplnl._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
