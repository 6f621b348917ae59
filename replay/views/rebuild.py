"""Computing the views from the journal alone, with no server running."""

from tapebook.journal.errors import DataError
from tapebook.journal.reader import Journal
from tapebook.replay.folder import DataFolder
from tapebook.replay.past import Progress, unwatched
from tapebook.replay.recovery import check_views, empty_replica
from tapebook.replay.views.catalog import Views, discard_views
from tapebook.replay.views.errors import STORAGE_ERRORS


def rebuild_views(folder: DataFolder, journal: Journal, progress: Progress = unwatched) -> None:
    """The caller holds the folder's lock."""
    check_views(folder, journal)  # they may be the only sign that the journal has lost its tail
    replica = empty_replica(journal)
    try:
        discard_views(folder.views)
        with Views(folder.views, journal) as views:
            listener = views.listener(replica.engine)
            for record in journal.records(0):
                replica.apply(record, listener)
                views.advance(replica.position)
                progress(record.last)
            views.commit()
    except STORAGE_ERRORS as error:
        raise DataError(f"cannot write the views in {folder.views}: {error}") from None
