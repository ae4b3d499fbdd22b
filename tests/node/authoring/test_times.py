import pytest

from kit.node.authoring import times
from kit.words import Refusal


def test_a_cron_line_with_more_digits_than_python_reads_is_refused():
    with pytest.raises(Refusal) as refused:
        times.cron_line("9" * 5000 + " * * * *")
    assert refused.value.phrase.key == "sound.bad_cron"
