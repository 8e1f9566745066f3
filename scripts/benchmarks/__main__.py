import ast
import sys
from importlib import import_module
from pathlib import Path

FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("[a-z]*.py"))}

if __name__ == "__main__":
    if sys.argv[1:2] and sys.argv[1] in FILES:
        sys.argv = [f"run.py benchmark {sys.argv[1]}", *sys.argv[2:]]
        sys.exit(import_module(f"benchmarks.{sys.argv[0].split()[-1]}").main())
    print("Give the name of a benchmark, and --help for its options:\n")
    for name, path in FILES.items():
        print(f"  {name:14} {str(ast.get_docstring(ast.parse(path.read_bytes()))).splitlines()[0]}")
    sys.exit(2 if sys.argv[1:] else 0)
