import pytest

from tests import needs


@pytest.mark.parametrize(("ci", "ending"), [("", pytest.skip), ("true", pytest.fail)])
def test_a_missing_program_is_named_in_a_skip_that_ci_turns_into_a_failure(monkeypatch, ci, ending):
    monkeypatch.setenv("CI", ci)
    with pytest.raises(
        (pytest.skip.Exception, pytest.fail.Exception), match="its-package"
    ) as ended:
        needs.program("no-such-program", "its-package")
    assert ended.type is ending.Exception
