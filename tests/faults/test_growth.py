import pytest

from tests.faults.growth import JOBS, peak_bytes


@pytest.mark.parametrize("job", JOBS, ids=lambda job: job.__name__)
def test_memory_grows_no_faster_than_the_job(job):
    # The allowance is for a table that happens to double at one size and not at the other.
    assert peak_bytes(job, 5000) < 15 * peak_bytes(job, 500) + 2**18
