"""Keep what other libraries say about a file away from the user."""

import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quiet(logger_name: str) -> Iterator[None]:
    """Hold back a library's log and warnings.

    They may quote any field, a patient's too, and the readers check for damage themselves.
    """

    def drop(record: logging.LogRecord) -> bool:
        return False

    logger = logging.getLogger(logger_name)
    logger.addFilter(drop)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=logger_name.partition(".")[0])
            yield
    finally:
        logger.removeFilter(drop)
