"""What the page asks before it runs. These routes are the page's own, and no part of the API."""

import numpy as np

from kmpa.api.contract import media
from kmpa.api.requests.uploads import FileOptions, parse_upload
from kmpa.api.running.exchange import Operation
from kmpa.api.running.handlers import Posted
from kmpa.data.reading import Reading
from kmpa.job import Job
from kmpa.schema import Notice, Output


class Preview(Output):
    assets: list[str]
    gaps: list[int]  # For each asset.
    periods_per_year: float | None
    reading: Reading
    warnings: list[Notice]


def _preview(call: Posted, job: Job) -> Preview:
    _, data = parse_upload(FileOptions, call.body, call.content_type, call.settings, job)
    table = data.table
    return Preview(
        assets=list(table.assets),
        gaps=np.isnan(table.as_sent()).sum(axis=0).tolist(),
        periods_per_year=table.periods_per_year,
        reading=data.reading,
        warnings=list(table.notices),
    )


OPERATIONS = (
    Operation(
        "/page/preview",
        "What the files hold.",
        _preview,
        lane="optimize",
        request=FileOptions,
        result=Preview,
        examples={},
        takes=media.FORM,
    ),
)
