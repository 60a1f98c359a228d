from tests.baselines.playing import ready, steps
from tests.worlds import request, scenario, station, vehicle


def test_the_largest_offers_take_the_nearest_free_plugs_until_the_request_is_covered():
    fleet = [vehicle(1, 6.0), vehicle(1, 18.0), vehicle(0, 17.0), vehicle(0, 19.0, 0.01), vehicle(4, 12.0)]
    world = scenario(None, fleet, [station(2, plugs=1), station(3, plugs=5)], [request(40.0, 360)])
    (_, first, _), *later = steps(*ready("greedy", world))
    assert first.tolist() == [0, 1, 2, 0, 2]  # the fullest would be stranded, and the emptiest is not needed
    assert not any(action.any() for _, action, _ in later)
    assert later[-1][2]["delivered_kwh"] == 40
