"""`heavyq demo`."""

import click

from heavyq_validation.cli import options
from heavyq_validation.cli.job import Answer, Job, answering


@click.command("demo", context_settings={"default_map": {"report": "heavyq-demo.html"}})
@options.workers
@answering
def command(job: Job) -> Answer:
    """Run the whole job on a built-in synthetic sample.

    The report goes to heavyq-demo.html, unless --report names another file.
    """
    from heavyq_validation.cli.answers.demo import answer

    return answer(job)
