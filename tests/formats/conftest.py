import pytest

from mapd_env.errors import InputError
from sample_files import FILES, load, write_all


@pytest.fixture
def folder(tmp_path):
    return write_all(tmp_path)


@pytest.fixture
def edited(folder):
    """Read a sample file with one piece of it replaced."""

    def read(name, old, new):
        assert old in FILES[name]
        (folder / name).write_text(FILES[name].replace(old, new, 1), encoding="utf-8")
        return load(folder, name)

    return read


@pytest.fixture
def refusal(folder, edited):
    """Return the message with which an edited sample file is refused."""

    def message(name, old, new):
        with pytest.raises(InputError) as caught:
            edited(name, old, new)
        return str(caught.value).replace(f"{folder}/", "")

    return message
