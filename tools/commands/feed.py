"""`tapebook feed`."""

import logging
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import click

from tapebook.gateway.config.extras import require
from tapebook.gateway.processes.logs import start_logging
from tapebook.journal.reader import Journal
from tapebook.replay.collector import keep_pauses_short
from tapebook.replay.folder import DataFolder
from tapebook.tools.feed.following import Feed, starting_point
from tapebook.tools.feed.positions import PositionFile
from tapebook.tools.feed.target import Target
from tapebook.tools.feed.to_lines import Lines
from tapebook.tools.feed.waiting import Stop, StoppedError
from tapebook.tools.options import data_option
from tapebook.tools.replaying import TIMES, Bar, give_way, moment_option, span_of

logger = logging.getLogger(__name__)


@click.command("feed", epilog=TIMES)
@data_option()
@click.option(
    "--to",
    "url",
    metavar="URL",
    help="kafka://HOST:PORT, or a database's SQLAlchemy URL. A database's password can be in "
    "TAPEBOOK_FEED_PASSWORD.  [default: JSON lines on standard output]",
)
@click.option(
    "--position",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="Keep the position here, and go on from it. A database keeps its own.",
)
@moment_option("--from", "first", "Start here, unless there is a position.  [default: 1]")
@click.option("--follow", "-f", is_flag=True, help="Wait for new events, until SIGTERM or Ctrl-C.")
@click.option(
    "--kafka-config",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="librdkafka's settings, such as TLS and SASL, as lines of NAME=VALUE.",
)
def command(
    folder: DataFolder,
    url: str | None,
    position: Path | None,
    first: str | None,
    follow: bool,
    kafka_config: Path | None,
) -> None:
    """Give every event to other systems: as JSON lines, to Kafka, or to a SQL database.

    It only reads the data folder, and is safe beside a running exchange.
    """
    with Journal(folder.journal) as journal, ExitStack() as stack:
        asked = None if first is None else span_of(first, None, journal, follow).after
        stop = Stop()
        stop.on_signals()
        start_logging("feed", "text")
        give_way()  # before a driver starts threads, which would keep their own
        target = stack.enter_context(closing(target_of(url, position, kafka_config, stop)))
        file = None if position is None else PositionFile(position)
        if file is not None:
            stack.enter_context(file.locked())
        bar = stack.enter_context(Bar("Feeding", journal))
        if follow or (url is None and not _is_to_a_file()):
            bar.close()
        keep_pauses_short()
        try:
            after = starting_point(journal, target, file, asked)
            Feed(folder, journal, target, file, after).run(follow, stop, bar)
        except BrokenPipeError:
            pass  # the reader has had enough, as `head` does
        except StoppedError:
            if not follow:
                raise click.ClickException("it was stopped before the journal's end") from None


def _is_to_a_file() -> bool:
    return sys.stdout.seekable() and not sys.stdout.isatty()


def target_of(
    url: str | None, position: Path | None, kafka_config: Path | None, stop: Stop
) -> Target:
    if url is not None and url.lower().startswith("kafka:"):
        require("confluent_kafka", "kafka", "a feed to Kafka", "confluent-kafka")
        from tapebook.tools.feed.to_kafka import Kafka

        kafka = Kafka(url, kafka_config, stop)
        if position is None:
            logger.warning("with no --position, the next start will send the same events again")
        return kafka
    if kafka_config is not None:
        raise click.UsageError("--kafka-config is only for --to kafka://HOST:PORT")
    if url is None:
        return Lines()
    if position is not None:
        raise click.UsageError("a database keeps its own position, so leave out --position")
    require("sqlalchemy", "sql", "a feed to a database", "SQLAlchemy")
    from tapebook.tools.feed.to_sql import Database

    return Database(url, stop)
