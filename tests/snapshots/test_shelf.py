import os

from tapebook.snapshots.shelf import list_snapshots, thin


def shelve(folder, *names):
    for name in names:
        (folder / name).touch()


def test_snapshots_are_listed_newest_first_and_other_files_are_not(tmp_path):
    shelve(tmp_path, "state_9.snapshot", "state_10.snapshot", "backup_asset_2.snapshot")
    shelve(tmp_path, "state_x.snapshot", "state_٣.snapshot", ".state_11.snapshot.a.partial")
    os.mkfifo(tmp_path / "state_12.snapshot")

    assert [each.sequence for each in list_snapshots(tmp_path)] == [10, 9, 2]


def test_thinning_keeps_the_newest_the_named_and_any_that_is_ahead(tmp_path):
    shelve(tmp_path, "backup_asset_1.snapshot", *(f"state_{n}.snapshot" for n in (2, 3, 4, 5, 99)))

    thin(tmp_path, keep=2, newest=5)

    assert [each.sequence for each in list_snapshots(tmp_path)] == [99, 5, 4, 1]


def test_thinning_clears_an_abandoned_file_but_not_one_being_written(tmp_path):
    shelve(tmp_path, ".old.partial", ".new.partial")
    os.utime(tmp_path / ".old.partial", (0, 0))

    thin(tmp_path, keep=1, newest=0)

    assert os.listdir(tmp_path) == [".new.partial"]


def test_milestones_are_far_apart_and_further_where_the_state_is_large(tmp_path):
    for hundred_thousands in range(1, 21):
        path = tmp_path / f"state_{hundred_thousands * 100_000}.snapshot"
        path.touch()
        os.truncate(path, 15_000_000 if hundred_thousands > 9 else 100)

        thin(tmp_path, keep=2, newest=hundred_thousands * 100_000, with_milestones=True)

    kept = [each.sequence // 100_000 for each in list_snapshots(tmp_path)]
    assert kept == [20, 19, 14, 9, 6, 3]
