"""Write scikit-learn's copy of the wine data, unprepared, as two files."""

import sys
from pathlib import Path

from sklearn.datasets import load_wine

folder = Path(sys.argv[1])
folder.mkdir(exist_ok=True)
wines = load_wine(as_frame=True)
wines.data.to_csv(folder / "wine.csv", index_label="sample")
wines.target.map(dict(enumerate("ABC"))).rename("cultivar").to_csv(
    folder / "cultivar.csv", index_label="sample"
)
