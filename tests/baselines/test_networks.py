import pickle

from caev_baselines.networks import REGISTRY, read_trained
from caev_gym.policies.model_checks import ModelMetadata
from caev_gym.policies.registry import policy_factory


def test_no_two_networks_share_a_format_or_an_algorithm():
    algorithms = [name for each in REGISTRY for name in each.algorithms]
    assert len(set(algorithms)) == len(algorithms)
    assert len({each.network.format for each in REGISTRY}) == len(REGISTRY)


def test_a_record_agrees_with_its_named_policy_and_its_built_in_weights():
    for each in REGISTRY:
        assert each.network.policy is policy_factory(each.name)
        note = read_trained(each.network.folder).note
        assert note["format"] == each.network.format
        assert note["algorithm"] in each.algorithms


def test_the_class_that_older_pickles_of_a_model_name_is_found():
    assert pickle.loads(b"ccaev_gym.policies.model_checks\nTraining\n.") is ModelMetadata
