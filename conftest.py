import numpy as np
import pytest

import tdfast as td


@pytest.fixture(autouse=True)
def _names_in_examples(doctest_namespace):
    doctest_namespace.update(np=np, td=td)
