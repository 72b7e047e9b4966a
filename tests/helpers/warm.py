"""Importing this loads all that a job needs, so that a process forked afterwards starts at once."""

import dirlp_gpu.jobs.run  # noqa: F401
from tests.helpers import cli

cli.dirlp("predict", "--example", "--method", "alg2r", "--threads", 1)
