"""The test of Eiweck et al. for each method, with and without the heuristics."""

import sys

from busyhour.core.outliers import Detection, Method
from tests.outliers.paper import precision_and_recall


def main(seeds: int = 30) -> None:
    print("| Method | Heuristics | Precision | Recall |\n|---|---|---|---|")
    for method in Method:
        for heuristics in (False, True):
            figures = precision_and_recall(Detection(method, heuristics=heuristics), range(seeds))
            print(f"| `{method}` | {'on' if heuristics else 'off'} |", *(f"{f:.3f} |" for f in figures))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
