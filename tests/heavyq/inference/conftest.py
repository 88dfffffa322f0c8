import numpy as np
import pytest

COLUMNS = {
    "aon_fire.csv": "claim",
    "bellcore_interarrivals.csv": "seconds",
    "danish_fire.csv": "loss",
    "french_motor.csv": "amount",
    "liability_losses.csv": "loss",
    "norwegian_fire.csv": "size",
}


@pytest.fixture(scope="session")
def public_data(data_dir):
    """`public_data(file)` gives a data set's values, and its censoring if it has any."""
    import pandas as pd

    def read(file):
        if file.endswith(".TL"):
            return np.diff(np.loadtxt(data_dir / file, usecols=0)), None
        table = pd.read_csv(data_dir / file)
        return table[COLUMNS[file]], table.get("censored")

    return read
