import sys

from ._released import forwarded

sys.exit(forwarded("main")())
