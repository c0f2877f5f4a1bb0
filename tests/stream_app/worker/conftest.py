from tests.faults.plant import plant  # noqa: F401
