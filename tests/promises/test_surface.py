from tests.promises.surface import broken, offered, promised


def test_no_public_name_has_gone():
    assert broken(offered()) == []


def test_a_lost_method_or_a_moved_parameter_would_be_noticed():
    cancel = "main order.cancel user_id market order_id"
    others = offered() - {cancel}

    assert broken(others) == [cancel]
    assert broken(others | {"main order.cancel market user_id order_id"}) == [cancel]
    assert broken(others | {f"{cancel} reason"}) == []


def test_every_public_name_is_listed():
    assert sorted(offered() - promised()) == [], "run `make docs`"
