import pickle

import pytest

from asymptotics.errors import located
from asymptotics.explicit.limits import BeyondListingError
from asymptotics.memo import remembered_with_limits


class Counter:
    calls = 0

    @remembered_with_limits
    def double(self, number):
        self.calls += 1
        if number > 10:
            raise BeyondListingError("too many states", number)
        return 2 * number


def test_each_object_does_its_own_work_once_and_a_pickled_copy_does_it_again():
    first, second = Counter(), Counter()
    assert [first.double(1), first.double(2), first.double(1), second.double(1)] == [2, 4, 2, 2]
    assert (first.calls, second.calls) == (2, 1)
    copy = pickle.loads(pickle.dumps(first))
    assert (copy.double(1), copy.calls) == (2, 3)


def test_a_limit_is_met_once_and_raised_each_time_as_it_first_was():
    counter = Counter()
    for place in "abc":
        with (
            pytest.raises(BeyondListingError, match=f"^{place}: the model has too") as caught,
            located(place),
        ):
            counter.double(11)
        assert caught.value.states == 11
    assert counter.calls == 1
