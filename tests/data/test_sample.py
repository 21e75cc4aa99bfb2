from kmpa.data.sample import sample_data


def test_a_caller_who_changes_the_sample_changes_only_that_copy():
    before = sample_data().model_dump()
    sample_data().returns[0][0] = None
    assert sample_data().model_dump() == before
