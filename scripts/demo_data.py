"""Write scikit-learn's copy of the Wisconsin breast cancer data, unprepared, as two files."""

import sys
from pathlib import Path

from sklearn.datasets import load_breast_cancer

folder = Path(sys.argv[1])
folder.mkdir(exist_ok=True)
data = load_breast_cancer(as_frame=True)
diagnosis = data.target.map(dict(enumerate(data.target_names))).rename("diagnosis")
data.data.to_csv(folder / "breast_cancer.csv", index_label="sample")
diagnosis.to_csv(folder / "diagnosis.csv", index_label="sample")
